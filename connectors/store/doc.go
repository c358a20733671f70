// Package store keeps a lake's files in a folder or under a prefix of an S3 bucket.
//
// # Names for users
//
// [ErrLocked] is the error of a run whose lake has another writer. [File] is what a lake's OpenFile
// returns. To read tables, use package lake.
//
// # Names that serve the runner
//
// [Store], [At] and [Upload] are exported for package lake and the ingest stage.
//
// # Guarantees and cost
//
// A file appears whole or not at all, and is never overwritten. There is one writer at a time, and
// readers need no lock.
//
// In a folder, the lock is the operating system's, and a write is a sync and a rename. On S3, the lock
// is a lease: an object that its holder renews with conditional writes, and that another writer may take
// once it has not changed for 12 seconds. Each call that changes it also costs a read of that object,
// and a file is downloaded whole when it is first read.
package store
