// Package bus carries messages between stages over NATS JetStream, on a server inside the process or
// on one outside it.
//
// # Names for users
//
// [Access] holds the credentials in a pipeline's NATS settings, and [AccessFromEnvironment] fills it in.
// A program that publishes to a subject, or a source that reads one, uses [Connect], [Options],
// [Bus.JetStream], [Bus.Close], [CheckSubject], [FindStream], [EnsureStream] and [EnsureReplicatedStream].
// [Bus.Send] publishes a [Sending] so that it can be repeated safely. [MayPass] tests for a retryable
// error, and [Patience] is the retry timeout. [ErrTaken] is the error of a run with workers whose pipeline
// is running already.
//
// # Names that serve the runner
//
// The rest is exported for package pipeline:
//
//   - [Queue] and [Message] carry the rows of one run.
//   - [Board] is the task queue of a run with workers. [Tasks] is one stage's consumer of it, and a
//     [Lease] is a task in progress.
//   - [Board.PutBlob] and [Parcel] keep the bytes that tasks read and write.
//   - [Bus.Coordinate] and [Bus.AskCoordinator] are the two ends of the workers' requests.
//
// # Guarantees and cost
//
// Delivery is at least once and in any order; the receiver puts that right with schemas.Envelope. Each
// run has its own streams and subjects, and the next run deletes those of one that was killed. A queue
// holds at most 8 MiB, and publishers wait while it is full. Each message costs one round trip.
package bus
