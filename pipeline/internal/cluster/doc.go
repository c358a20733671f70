// Package cluster runs jobs on other processes: a Coordinator hands them out as tasks, and Work does them.
//
// The coordinator posts a reference to each task in a work queue. A worker leases it, names its attempt in a
// heartbeat, runs the stage, leaves its rows in JetStream, and sends one transfer: a status that says where
// they are. The package knows nothing of stages; an Executor runs them.
//
// A task may be attempted more than once, because JetStream hands out a dead worker's task again. Only
// the first complete transfer without an error counts, so no row is lost or doubled. A worker whose
// version or stage fingerprints differ from the coordinator's is refused.
//
// A batch of rows is stored once in an epoch, by the process that has it, and fetched whenever it is read. So
// rows go from worker to worker, and a worker keeps none.
//
// The coordinator's side is coordinator.go (the workers), dispatch.go (jobs), upload.go and task.go. The
// worker's side is worker.go, worker_run.go, attempt.go and input_cache.go. They share protocol.go and
// stored_rows.go.
package cluster
