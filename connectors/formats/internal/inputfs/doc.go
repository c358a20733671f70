// Package inputfs puts a disk, an S3 bucket and a pipe behind one interface, [FS], so that the
// readers list, read and resume all inputs in one way. [Resolve] chooses among them.
//
// An [Info] fixes the size of a file when it is listed, and callers read no further, so a file that
// grows meanwhile is seen as it was. One that shrinks gives an error, never a short read. A change
// shows in Size or Version: the time of modification on disk, and the ETag in a bucket.
//
// Disk and bucket keep nothing in memory, and in a bucket each read is a request. A [Pipe] cannot be
// read twice, so it keeps all that has come from it.
package inputfs
