package lake

import (
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"

	"github.com/joistflow/joist/schemas"
)

// entryOfBytes is what a vertexColumn holds for each label.
const entryOfBytes = 4

// vertexColumn writes sets of vertices as dictionary-encoded lists of strings.
//
// The library would hash every label to find its dictionary entry, which costs more than all the rest
// of a large result. Vertices are numbers already, so an array finds the entry. The small types
// below put that array in the place of the library's dictionary; levels, pages, compression and
// metadata stay the library's.
type vertexColumn struct {
	ranks func() []uint32

	// The row group's dictionary.
	entryOf []int32 // by vertex: one more than the entry, or zero
	text    []byte
	offsets []uint32

	entries []int32 // of the current page
	written int     // how many of them the library has seen
	// least and most are the page's first and last vertex by rank, as in order.
	least, most uint64

	order  []uint64 // a rank in the high half, and its vertex in the low half
	levels []parquet.Value
}

// values takes rows lo to hi of a column, and returns what to pass to the library: a value for each
// vertex, of which only the levels matter.
func (c *vertexColumn) values(table *schemas.Table, index, lo, hi int) []parquet.Value {
	ranks, sets := c.ranks(), table.Columns[index].Sets
	if c.entryOf == nil {
		c.entryOf, c.offsets = make([]int32, len(ranks)), []uint32{0}
	}
	// Each array by vertex is read in a loop of its own, so that the cache misses overlap.
	start, order := sets.Offsets[lo], c.order[:0]
	for _, v := range sets.Vertices[start:sets.Offsets[hi]] {
		order = append(order, uint64(ranks[v])<<32|uint64(v))
	}
	present := parquet.ByteArrayValue(nil)
	first, next, empty := present.Level(0, 1, index), present.Level(1, 1, index), parquet.NullValue().Level(0, 0, index)
	levels := c.levels[:0]
	for row := lo; row < hi; row++ {
		set := order[sets.Offsets[row]-start : sets.Offsets[row+1]-start]
		if len(set) == 0 {
			levels = append(levels, empty)
			continue
		}
		sortSmall(set)
		levels = append(levels, first)
		for range len(set) - 1 {
			levels = append(levels, next)
		}
	}
	c.levels, c.order = levels, order
	c.addEntries(order, table.Labels)
	return levels
}

func (c *vertexColumn) addEntries(order []uint64, labels []string) {
	if len(c.entries) == 0 {
		c.least, c.most = math.MaxUint64, 0
	}
	if len(order) > 0 {
		c.least, c.most = min(c.least, slices.Min(order)), max(c.most, slices.Max(order))
	}
	c.entries = slices.Grow(c.entries, len(order))[:len(c.entries)+len(order)]
	entries := c.entries[len(c.entries)-len(order):]
	for i, ranked := range order {
		entries[i] = c.entryOf[uint32(ranked)] - 1
	}
	for i, entry := range entries {
		if entry >= 0 {
			continue
		}
		v := uint32(order[i])
		if c.entryOf[v] == 0 { // it may have come up earlier in these rows
			c.text = append(c.text, labels[v]...)
			c.entryOf[v], c.offsets = int32(len(c.offsets)), append(c.offsets, uint32(len(c.text)))
		}
		entries[i] = c.entryOf[v] - 1
	}
}

// sortSmall sorts a small set without branches, which would be mispredicted half of the time.
func sortSmall(keys []uint64) {
	if len(keys) > 8 {
		slices.Sort(keys)
		return
	}
	for i := 1; i < len(keys); i++ {
		for j := i; j > 0; j-- {
			keys[j-1], keys[j] = min(keys[j-1], keys[j]), max(keys[j-1], keys[j])
		}
	}
}

// dictionary returns the entries so far in the library's form, without copying them.
func (c *vertexColumn) dictionary(index int) parquet.Dictionary {
	return parquet.String().Type().NewDictionary(index, max(len(c.offsets)-1, 0), encoding.ByteArrayValues(c.text, c.offsets))
}

// vertexType is the column's type, before the library asks for its dictionary and after.
type vertexType struct {
	parquet.Type
	column *vertexColumn
}

func (t vertexType) NewDictionary(index, values int, data encoding.Values) parquet.Dictionary {
	return vertexDictionary{Dictionary: t.Type.NewDictionary(index, values, data), column: t.column, index: index}
}

func (t vertexType) NewColumnBuffer(index, values int) parquet.ColumnBuffer {
	return vertexBuffer{ColumnBuffer: t.Type.NewColumnBuffer(index, values), column: t.column}
}

type vertexDictionary struct {
	parquet.Dictionary
	column *vertexColumn
	index  int
}

func (d vertexDictionary) Type() parquet.Type {
	return vertexType{Type: d.Dictionary.Type(), column: d.column}
}
func (d vertexDictionary) Len() int           { return max(len(d.column.offsets)-1, 0) }
func (d vertexDictionary) Page() parquet.Page { return d.column.dictionary(d.index).Page() }

func (d vertexDictionary) Reset() {
	c := d.column
	clear(c.entryOf)
	c.text, c.offsets = c.text[:0], c.offsets[:min(len(c.offsets), 1)]
}

type vertexBuffer struct {
	parquet.ColumnBuffer
	column *vertexColumn
}

func (b vertexBuffer) WriteValues(values []parquet.Value) (int, error) {
	b.column.written += len(values)
	return len(values), nil
}

func (b vertexBuffer) NumValues() int64 { return int64(b.column.written) }
func (b vertexBuffer) Len() int         { return b.column.written }
func (b vertexBuffer) Size() int64      { return 4 * int64(b.column.written) }
func (b vertexBuffer) Reset()           { b.column.entries, b.column.written = b.column.entries[:0], 0 }

func (b vertexBuffer) Page() parquet.Page {
	index := b.Column()
	page := b.column.dictionary(index).Type().NewPage(index, b.column.written, encoding.Int32Values(b.column.entries))
	return vertexPage{Page: page, column: b.column}
}

// vertexPage finds its bounds by rank. The library would compare every label.
type vertexPage struct {
	parquet.Page
	column *vertexColumn
}

func (p vertexPage) Bounds() (least, most parquet.Value, ok bool) {
	c := p.column
	if len(c.entries) == 0 {
		return least, most, false
	}
	label := func(ranked uint64) parquet.Value {
		end := c.entryOf[uint32(ranked)]
		return parquet.ByteArrayValue(c.text[c.offsets[end-1]:c.offsets[end]])
	}
	return label(c.least), label(c.most), true
}
