// Package spill keeps in temporary files what a reader of input has no room for.
//
// A [Buffer] is bytes that can be read from any offset.
//
// A [Sorter] is an external merge sort of records by a 32-bit key. With the hash of a name as the key, it
// divides rows among their groups; with one key for all, it is a queue. Records are gathered up to a limit,
// sorted and appended to one file as a run, and the runs are merged as they are read.
//
// Records with equal keys keep their order. Each is written once and read once for each pass. Memory is the
// limit, or 4 KiB for each run if that is more.
package spill
