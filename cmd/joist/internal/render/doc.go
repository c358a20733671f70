// Package render writes the rows of a table as aligned text, CSV, JSON Lines, Arrow, HIF or GraphML.
//
// A Printer takes rows in batches, from a run or from a lake. An Export reads a lake's table itself, as
// HIF needs two passes. A Grid aligns any text in columns. It holds all its rows to find their widths;
// the other formats stream, and hold one batch at a time.
//
// Users' text stays text: Printable escapes what a terminal would act on, CSV guards what a spreadsheet
// would run as a formula, and JSON and XML are escaped. Only aligned text rounds numbers or shortens sets.
package render

// The formats, as --format names them. A Printer writes the first four, and an Export the others.
const (
	Table   = "table"
	CSV     = "csv"
	JSONL   = "jsonl"
	Arrow   = "arrow"
	HIF     = "hif"
	GraphML = "graphml"
)
