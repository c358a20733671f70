// Package xlsxread decodes the sheets of an xlsx workbook into cells.
//
// A sheet stores a date as a count of days, and 02134 as 2134; only each cell's own number format says
// so. The streaming reader of excelize hides a cell's type, format and formula, and its other reader
// holds a sheet at many times its size. So [Open] reads the list of sheets, the shared strings and the
// formats with encoding/xml (book.go), and [Book.Read] makes one pass over a sheet (sheet.go), with
// the formats split into their parts by nfp (formats.go).
//
// Damaged data gives an error. The parts of an archive may together unpack to [limits.Unpacked], and
// cells must lie within Excel's own bounds and come in order.
//
// Time is linear in the unpacked size. Memory is the shared strings, and 48 bytes and the text for
// each cell that holds something.
package xlsxread
