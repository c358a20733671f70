// Package cell holds one value and one row of a table, whatever the file's format.
//
// Every decoder gives its values as text with a [Kind], so that labels, times and weights are parsed
// in one place and mean the same in CSV, JSON, Parquet and Arrow. A [Formatter] makes that text from
// typed values, and a [TableReader] is what a decoder of a typed table returns. [CleanLabel] is the
// one rule for when two names are the same.
//
// A [Row] and its cells point into memory that their reader reuses, and are valid until the next
// row. In return, common values are formatted without allocation, in time linear in their length.
package cell
