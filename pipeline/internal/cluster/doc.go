// Package cluster runs jobs on other processes: a Coordinator hands them out as tasks, and Work does them.
//
// The coordinator uploads a job's inputs to JetStream, and posts a reference to the task in a work queue.
// A worker leases it, names its attempt in a heartbeat, runs the stage, and sends one transfer: the rows,
// and then a status. The package knows nothing of stages; an Executor runs them.
//
// A task may be attempted more than once, because JetStream hands out a dead worker's task again. Only
// the first complete transfer without an error counts, so no row is lost or doubled. A worker whose
// version or stage fingerprints differ from the coordinator's is refused.
//
// Each partition of an input is uploaded once in an epoch, and each worker fetches it once. All of a
// job's rows come back to the coordinator.
//
// The coordinator's side is coordinator.go (the workers), dispatch.go (jobs), upload.go and task.go. The
// worker's side is worker.go, worker_run.go, attempt.go and input_cache.go. They share protocol.go.
package cluster
