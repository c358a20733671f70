// Package pipeline loads, checks and runs pipelines of stages.
//
// The package knows no stage by name. Joist's own are in package stages, whose examples are the best
// place to start, and a program adds one by appending its Spec to that list.
//
// # Names for running a pipeline
//
// [Load] reads a [Config] from YAML, or a program fills one in. [New] checks it against a list of [Spec]
// values, and returns a [Pipeline]. [Pipeline.Run] runs it, reporting each [Event] and [Result] to
// [RunOptions], and [Pipeline.Work] makes the process a worker for it. [Feed] is a source for
// interactions that the program has itself.
//
// # Names for writing a stage
//
// A [Spec] declares a type of stage with its [Port] and [Option] lists. Its constructor reads a [Node] and
// returns a [Stage], whose functions get a [Job]: they read each [Input] and write to an [Emitter]. A [Sink]
// has no table, and passes a committed one on.
// [Settings] and [JSONSchema] only serve the joist command's listings.
//
// # Terms
//
//   - An epoch is one step of a run: what has arrived is taken through every stage, and committed.
//   - A source is a stage that polls for input. Its cursor says how far it has read.
//   - A partition is the rows of a table that share their partition columns, such as one window.
//   - A job is one call of a stage, for one partition in one epoch.
//   - A tracker is the [Update] that a stage keeps between epochs, to process only changes.
//   - A fingerprint is a hash of all that decides a stage's rows, but for its sources' data.
//
// # A run from start to end
//
// Run locks the lake and connects to NATS (run.go). It loads the state of each stage whose fingerprint
// is in the newest commit; the others are stale, and will be computed (run_resume.go). Then, for each
// epoch:
//
//  1. It polls the sources until an epoch is due (run_poll.go).
//  2. Each stage waits for its inputs (run_epoch.go), and gets a job for each partition that changed
//     (run_plan.go, run_jobs.go). A job is an update if it can be (run_update.go). Otherwise it is a full
//     pass, here or on workers (run_remote.go, worker.go).
//  3. A job's rows cross the bus as one checked transfer (run_call.go, job_sender.go), and become the
//     stage's table (run_stage.go).
//  4. Saved tables are written as Parquet (run_save.go), and all tables as state. Sources that keep
//     a history append to it (run_history.go, run_history_compact.go, stored.go). The commit names these
//     files, and the epoch exists once it is written (run_commit.go).
//  5. Sources are told that their rows are committed, sinks send the epoch on (sink.go), and memory is
//     compacted (run_compact.go).
//
// A failure before the commit leaves the lake at its last epoch. An epoch costs the jobs of the
// partitions that changed; the first of a run also reads all stored state.
//
// The files config*.go read and write the pipeline file, and build*.go check it. The internal packages
// are batches (encoded rows), state (partitions and their files), transfer (messages), cluster
// (coordinator and workers) and yamltree (YAML with line numbers).
package pipeline
