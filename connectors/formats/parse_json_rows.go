package formats

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// jsonRows makes rows of JSON values: an object has a column for each field, and an array is the
// members.
type jsonRows struct {
	columns map[string]int
	names   []string
	wanted  []bool // nil while columns are being discovered
	members int    // the column that takes an array
	row     cell.Row
	items   [][]byte
	decoder jsontext.Decoder
	buffer  bytes.Buffer
}

// optionalFields are read wherever they appear, as writers of JSON leave out what is null.
var optionalFields = []string{"time", "weight", "group", "cc", "bcc"}

func (r *jsonRows) column(name []byte) int {
	index, known := r.columns[string(name)]
	switch {
	case known && (r.wanted == nil || r.wanted[index]):
		return index
	case known || r.wanted != nil || len(r.names) == limits.Columns:
		return -1
	}
	if r.columns == nil {
		r.columns = map[string]int{}
	}
	r.columns[string(name)], r.names = len(r.names), append(r.names, string(name))
	return len(r.names) - 1
}

// plannedJSONRows returns a reader for the columns of a plan.
func plannedJSONRows(p *plan) *jsonRows {
	r := &jsonRows{members: p.members[0].index, columns: map[string]int{}, wanted: p.used()}
	for i, name := range p.columns {
		r.columns[name] = i
	}
	return r
}

// parse returns the row that one JSON value holds.
func (r *jsonRows) parse(value []byte, line int) *cell.Row {
	clear(r.row.Cells)
	r.row, r.items = cell.Row{Line: line, Cells: r.row.Cells, Text: value}, r.items[:0]
	if len(value) > limits.LineBytes {
		r.row.Err = errLongLine
		return &r.row
	}
	decoder := &r.decoder
	resetJSON(decoder, &r.buffer, value)
	var err error
	switch decoder.PeekKind() {
	case '{':
		found := false
		err = eachField(decoder, func(name []byte) error {
			index := r.column(name)
			found = found || index >= 0
			return r.readCell(index)
		})
		if err == nil && !found && r.wanted != nil {
			err = errors.New("the object has none of the fields that the others have")
		}
	case '[':
		if r.wanted == nil {
			r.members = r.column([]byte("members"))
		}
		err = r.readCell(r.members)
	default:
		if err = decoder.SkipValue(); err == nil {
			err = errors.New("a row must be a JSON object, or an array of members")
		}
	}
	if err == nil && len(bytes.Trim(value[decoder.InputOffset():], " \t\r\n,")) > 0 {
		err = errors.New("there is more after the JSON value; put each on a line of its own")
	}
	if err != nil {
		_, r.row.Err = describeJSONError(value, err)
	}
	return &r.row
}

func (r *jsonRows) readCell(index int) error {
	if index < 0 {
		return r.decoder.SkipValue()
	}
	for len(r.row.Cells) <= index {
		r.row.Cells = append(r.row.Cells, cell.Value{})
	}
	if r.decoder.PeekKind() != '[' {
		value, err := r.decoder.ReadValue()
		r.row.Cells[index] = jsonScalar(value)
		return err
	}
	list, start := cell.Value{Kind: cell.List}, len(r.items)
	err := eachItem(&r.decoder, func() error {
		value, err := r.decoder.ReadValue()
		if item := jsonScalar(value); item.Kind == cell.Other {
			list.Kind = cell.Other
		} else if !cell.IsNaN(item) {
			r.items = append(r.items, item.Text)
		}
		return err
	})
	list.Items = r.items[start:]
	r.row.Cells[index] = list
	return err
}

// planJSON plans a table from its first values. With lenient, a column that the options name may
// be absent from them.
func planJSON(values iter.Seq[[]byte], partitions []partition, o Options, lenient bool) (*layout, error) {
	l := &layout{format: formatJSONL}
	var rows jsonRows
	var sample []cell.Row
	for value := range values {
		if row := rows.parse(value, 0); row.Err == nil {
			sample = append(sample, row.Clone())
		}
		if len(sample) == sampleRows {
			break
		}
	}
	if len(rows.names) == 0 || len(sample) == 0 {
		rows.names = slices.Clone(o.Members)
		if rows.names == nil {
			rows.names = []string{"members"}
		}
		lenient = true
	} else if slices.Equal(rows.names, []string{"members"}) && len(o.Members) == 1 && sample[0].At(0).Kind == cell.List && lenient {
		rows.names = slices.Clone(o.Members)
	}
	l.width = len(rows.names)
	columns, partitions := addPartitions(rows.names, partitions)
	for i := range sample {
		withPartitions(&sample[i], l.width, partitions)
	}
	l.partitions = partitions
	optional := slices.Clone(optionalFields)
	if lenient {
		optional = slices.Concat(optional, o.Members, []string{o.Group, o.Time, o.Weight})
	}
	for _, name := range optional {
		if choosesColumn(name) && !slices.ContainsFunc(columns, func(column string) bool { return foldName(column) == foldName(name) }) {
			columns = append(columns, name)
		}
	}
	var err error
	l.plan, err = newPlan(columns, l.width+len(partitions), sample, o)
	return l, err
}

// isJSONLines reports whether a sample starts with a line of JSON.
func isJSONLines(name string, sample []byte) bool {
	if hasJSONLinesExtension(name) {
		return true
	}
	first := cell.Trim((&text{data: cell.Trim(sample)}).next())
	if !hasPrefix(first, "{") && !hasPrefix(first, "[") {
		return false
	}
	return hasPrefix(first, `{"`) || extension(name) == ".json" || newJSONDecoder(first).SkipValue() == nil && isBracketed(first)
}

func sniffJSONLines(name string, sample []byte, o Options) (*layout, error) {
	return planJSON(func(yield func([]byte) bool) {
		for t := (text{data: sample}); !t.done(); {
			if line := t.next(); !isComment(line, "#") && !yield(cell.Trim(line)) {
				return
			}
		}
	}, partitionsOf(name), o, false)
}

func (b *builder) readJSONLines(t *text, l *layout) error {
	rows := plannedJSONRows(&l.plan)
	for !t.done() && !b.full() {
		if line := t.next(); !isComment(line, "#") {
			if err := b.addRecord(&l.plan, withPartitions(rows.parse(cell.Trim(line), t.line), l.width, l.partitions)); err != nil {
				return err
			}
		}
	}
	return nil
}

// readJSONArray reads a table that is one JSON array of rows.
func (b *builder) readJSONArray(name string, data []byte, lenient bool) (Reading, error) {
	each := func(visit func(value []byte, line int) error) error {
		decoder, lines := newJSONDecoder(data), lineCounter{data: data}
		err := eachItem(decoder, func() error {
			line := lines.lineOfNext(decoder)
			value, err := decoder.ReadValue()
			if err != nil {
				return err
			}
			return visit(value, line)
		})
		return b.endJSON(decoder, data, err)
	}
	// The second pass reports any syntax error.
	l, err := planJSON(func(yield func([]byte) bool) {
		_ = each(func(value []byte, _ int) error {
			if !yield(value) {
				return io.EOF
			}
			return nil
		})
	}, partitionsOf(name), b.options, lenient)
	if err != nil {
		return Reading{}, b.fail(0, err)
	}
	rows := plannedJSONRows(&l.plan)
	reading := Reading{Options: b.options, Manner: "a JSON array"}
	l.plan.describe(&reading)
	return reading, each(func(value []byte, line int) error {
		return b.addRecord(&l.plan, withPartitions(rows.parse(value, line), l.width, l.partitions))
	})
}
