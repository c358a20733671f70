package cell

import "bytes"

// Kind says how a value was stored.
type Kind uint8

// The kinds of value.
const (
	Text   Kind = iota // as a person wrote it; empty for null
	Number             // stored as a number, and formatted here as Go does
	List
	Other // none of these, such as a JSON object
)

// Value is one cell of a table, whatever the file's format. The zero Value is null.
type Value struct {
	Kind  Kind
	Text  []byte
	Items [][]byte // of a List
}

// IsScalar reports whether values of the kind are one text or one number.
func (k Kind) IsScalar() bool { return k == Text || k == Number }

// IsNaN reports whether a value is a stored NaN, which is how pandas writes a missing one.
func IsNaN(v Value) bool { return v.Kind == Number && string(v.Text) == "NaN" }

// Row is one row of a table. Its memory is the reader's, and is reused for the next row.
type Row struct {
	Line  int // the line, or in a binary file the number of the row, from 1
	Cells []Value
	Text  []byte // the row as written, in formats that are text
	Err   error  // why the row cannot be read
}

// At returns the cell in a column, or null if the row has no such column.
func (r *Row) At(index int) Value {
	if index < 0 || index >= len(r.Cells) {
		return Value{}
	}
	return r.Cells[index]
}

// Clone copies what inference needs of a row: the kind and text of each cell, without list items.
func (r *Row) Clone() Row {
	clone := Row{Line: r.Line, Cells: make([]Value, len(r.Cells))}
	for i, c := range r.Cells {
		clone.Cells[i] = Value{Kind: c.Kind, Text: bytes.Clone(c.Text)}
	}
	return clone
}

// Display returns the row as text, for the rejects table.
func (r *Row) Display() []byte {
	if r.Text != nil {
		return r.Text
	}
	var values [][]byte
	for _, c := range r.Cells {
		if c.Kind == List {
			values = append(values, bytes.Join(c.Items, []byte(";")))
		} else if len(c.Text) > 0 {
			values = append(values, c.Text)
		}
	}
	return bytes.Join(values, []byte(","))
}
