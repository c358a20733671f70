// Package parquetread decodes users' Parquet files into rows of cells.
//
// It uses parquet-go's metadata types but not its page readers. Those misread the 33-bit deltas that
// DuckDB writes in 32-bit columns, and for a damaged page may allocate without bound, which no
// recover can catch. Nor does it use arrow-go's parquet/file, which as of 18.9 refuses two kinds of
// column that DuckDB writes with delta encoding: those deltas, and unsigned values from 2³¹ on
// (deltas.parquet and types.parquet in testdata). It would replace only pages.go and encodings.go,
// and add Apache Thrift and a second Parquet library to the binary.
//
// [Open] reads the footer and makes a column of each leaf of the schema (file.go). A scan walks the
// row groups and decompresses one page of each used column at a time (pages.go), decodes its levels
// and values (encodings.go), and assembles a cell for each row (cells.go). A list of lists becomes
// a cell of the kind Other.
//
// Damaged data gives an error. The decoders index past the end of a damaged page and panic, which
// [cell.CatchPanic] turns into that error. None allocates by a count that has not been checked
// against the bytes at hand or [limits.Unpacked].
//
// Time is linear in the unpacked size of the used columns. Memory is one page and one dictionary for
// each used column.
package parquetread
