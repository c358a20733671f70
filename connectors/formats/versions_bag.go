package formats

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// rowBag counts the copies of each row that have come, less those that have gone. The zero value is empty.
type rowBag struct {
	rows  map[string]bagEntry // by the encoded row; no entry has zero copies
	next  int
	bytes int64 // about what all rows that were ever in it take
	key   []byte
}

type bagEntry struct {
	key           string
	order, copies int
}

// add counts a row. If used is not nil, the other columns count as null.
func (b *rowBag) add(cells []cell.Value, used []bool, copies int) {
	if b.rows == nil {
		b.rows = map[string]bagEntry{}
	}
	b.encode(cells, used)
	b.count(copies)
}

// cancel reports whether a row that comes had gone, and then counts it.
func (b *rowBag) cancel(cells []cell.Value, used []bool) bool {
	if len(b.rows) == 0 {
		return false
	}
	b.encode(cells, used)
	gone := b.rows[string(b.key)].copies < 0
	if gone {
		b.count(1)
	}
	return gone
}

func (b *rowBag) count(copies int) {
	entry, known := b.rows[string(b.key)]
	if !known {
		entry.key, entry.order = string(b.key), b.next
		const entryBytes = 160
		b.next, b.bytes = b.next+1, b.bytes+entryBytes+int64(len(b.key))
	}
	entry.copies += copies
	if entry.copies == 0 {
		delete(b.rows, entry.key)
	} else {
		b.rows[entry.key] = entry
	}
}

// encode sets the key to each cell's kind, text, number of items, and items.
func (b *rowBag) encode(cells []cell.Value, used []bool) {
	sized := func(key, text []byte) []byte { return append(binary.AppendUvarint(key, uint64(len(text))), text...) }
	b.key = b.key[:0]
	for i, c := range cells {
		if used != nil && !used[i] {
			c = cell.Value{}
		}
		b.key = binary.AppendUvarint(sized(append(b.key, byte(c.Kind)), c.Text), uint64(len(c.Items)))
		for _, item := range c.Items {
			b.key = sized(b.key, item)
		}
	}
}

// decodeCells appends the cells that encode wrote. They refer to the key.
func decodeCells(cells []cell.Value, key []byte) []cell.Value {
	number := func() int {
		value, size := binary.Uvarint(key)
		key = key[size:]
		return int(value)
	}
	text := func() (text []byte) {
		length := number()
		text, key = key[:length:length], key[length:]
		return text
	}
	for len(key) > 0 {
		c := cell.Value{Kind: cell.Kind(number())}
		c.Text = text()
		c.Items = make([][]byte, number())
		for i := range c.Items {
			c.Items[i] = text()
		}
		cells = append(cells, c)
	}
	return cells
}

// part has the rows that have come if the sign is 1, or gone if it is -1, in the order that they were added.
func (b *rowBag) part(sign int) tablePart {
	return tablePart{scan: func(_ []bool, visit func(*cell.Row) bool) error {
		var row cell.Row
		var encoded []byte
		for _, entry := range slices.SortedFunc(maps.Values(b.rows), func(x, y bagEntry) int { return cmp.Compare(x.order, y.order) }) {
			for range sign * entry.copies {
				encoded = append(encoded[:0], entry.key...)
				row = cell.Row{Line: row.Line + 1, Cells: decodeCells(row.Cells[:0], encoded)}
				if !visit(&row) {
					return nil
				}
			}
		}
		return nil
	}}
}
