// Package arrowread decodes users' Arrow IPC streams and files (Feather) into rows of cells.
//
// Arrow's own reader does the decoding (reader.go). It allocates by the counts in the metadata before
// it looks at what they count, and running out of memory cannot be recovered from. So [Open] first
// checks those counts in every message (metadata.go), the allocator stops at [limits.Unpacked], and
// each batch is validated in full before a value is read.
//
// Damaged data gives an error. The checks panic, as does an index out of range, and
// [cell.CatchPanic] turns that into the error.
//
// Time is linear in the unpacked size of all columns, used or not. Memory is the file itself, its
// dictionaries and one batch.
package arrowread
