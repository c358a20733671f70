package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// jsonRows makes rows of JSON values: an object has a column for each field, and an array is the
// members.
type jsonRows struct {
	columns map[string]int
	names   []string
	wanted  []bool   // nil while columns are being discovered
	members int      // the column that takes an array
	nested  []string // the columns that may be within fields, such as author.id
	lacking string   // one of those that some member of the row does not have
	unread  string   // a notice of a field that the row has, and the plan does not
	row     cell.Row
	items   [][]byte
	decoder jsontext.Decoder
	buffer  bytes.Buffer
}

// optionalFields are read wherever they appear, as writers of JSON leave out what is null.
var optionalFields = []string{"time", "weight", "group", "cc", "bcc"}

var tooManyFields = fmt.Sprintf("the rows have more than the limit of %d different fields, and those past it were not read", limits.Columns)

// column returns the index of a field, or -1 if it is not read.
func (r *jsonRows) column(name []byte) int {
	index, known := r.columns[string(name)]
	switch {
	case known && index >= 0 && (r.wanted == nil || r.wanted[index]):
		return index
	case known:
		return -1
	case len(r.columns) >= limits.Columns:
		r.unread = tooManyFields
		return -1
	case r.wanted != nil:
		r.columns[string(name)] = -1
		if len(withRole([]string{string(name)}, roleList, roleSender, roleReceiver, roleMember, roleNumbered)) > 0 && !r.leadsToColumn(name) {
			r.unread = "the field " + cell.Quote(name) + " was not read, as the first rows lack it; if it holds members, give it to the first row too, as null"
		}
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
		if r.wanted[i] && strings.Contains(name, ".") {
			r.nested = append(r.nested, name)
		}
	}
	return r
}

// parse returns the row that one JSON value holds.
func (r *jsonRows) parse(value []byte, line int) *cell.Row {
	clear(r.row.Cells)
	r.row, r.items = cell.Row{Line: line, Cells: r.row.Cells, Text: value}, r.items[:0]
	r.lacking, r.unread = "", ""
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
			if len(r.nested) == 0 || !r.leadsToColumn(name) {
				found = found || index >= 0
				return r.readCell(index)
			}
			inner, err := decoder.ReadValue()
			if err == nil {
				found = true
				r.readNested(jsonPart{name: string(name), text: inner})
			}
			return err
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

func (r *jsonRows) cellAt(index int) *cell.Value {
	for len(r.row.Cells) <= index {
		r.row.Cells = append(r.row.Cells, cell.Value{})
	}
	return &r.row.Cells[index]
}

func (r *jsonRows) readCell(index int) error {
	if index < 0 {
		return r.decoder.SkipValue()
	}
	if r.decoder.PeekKind() != '[' {
		value, err := r.decoder.ReadValue()
		*r.cellAt(index) = jsonScalar(value)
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
	*r.cellAt(index) = list
	return err
}

// planJSON plans a table from its first values. With lenient, a column that the options name may
// be absent from them.
func planJSON(values iter.Seq[[]byte], partitions []partition, o Options, lenient bool) (*layout, error) {
	l, holdsObjects, err := planJSONFields(values, partitions, o, lenient)
	if err == nil && !holdsObjects || err != nil && len(o.Members) > 0 {
		return l, err
	}
	var rows []jsonPart
	for value := range values {
		rows = append(rows, jsonPart{text: bytes.Clone(withoutNaN(value))})
		if len(rows) == sampleRows {
			break
		}
	}
	var members []string
	if err == nil {
		for _, column := range l.plan.members {
			members = append(members, l.plan.columns[column.index])
		}
		// That a field is the only one is too little evidence that its objects are members.
		if len(o.Members) == 0 && len(withRole(members, roleUnknown)) > 0 {
			members, err = nil, fmt.Errorf("cannot tell which of the fields within %s hold the members; set members to them, with dots between the keys", quotedList(members))
		}
	}
	if len(o.Members) == 0 && len(rows) > 0 && rowEvidence(rows[0].fields(), o) == noEvidence {
		if wrapped := wrappedMembers(rows[0]); wrapped != nil {
			members = wrapped
		}
	}
	if members == nil {
		return l, err
	}
	if o.Members, err = namesWithinObjects(members, rows); err != nil {
		return l, err
	}
	l, _, err = planJSONFields(values, partitions, o, true)
	return l, err
}

// planJSONFields plans with the fields of the rows, and those within them that the options name.
func planJSONFields(values iter.Seq[[]byte], partitions []partition, o Options, lenient bool) (l *layout, holdsObjects bool, err error) {
	l = &layout{format: formatJSONL}
	rows := jsonRows{nested: nestedColumns(o)}
	var sample []cell.Row
	for value := range values {
		row := rows.parse(value, 0)
		if row.Err == nil {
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
		optional = slices.Concat(optional, o.Members, []string{o.Group, o.Time, o.Weight}, o.scopeColumns())
	}
	for _, name := range optional {
		if choosesColumn(name) && !slices.ContainsFunc(columns, func(column string) bool { return foldName(column) == foldName(name) }) {
			columns = append(columns, name)
		}
	}
	l.plan, err = newPlan(columns, l.width+len(partitions), sample, o)
	if err != nil && lenient && len(sample) < sampleRows && l.plan.scope.excludesAll(sample) { // so it needs no members
		l.plan.members, l.plan.adopted, err = []memberColumn{{index: l.plan.scope.conditions[0].column}}, true, nil
	}
	for _, column := range l.plan.members {
		holdsObjects = holdsObjects || slices.ContainsFunc(sample, func(row cell.Row) bool { return row.At(column.index).Kind == cell.Other })
	}
	return l, holdsObjects, err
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
			line := t.next()
			if !isComment(line, "#") && !yield(cell.Trim(line)) {
				return
			}
		}
	}, partitionsOf(name), o, false)
}

func (b *builder) readJSONLines(t *text, l *layout) error {
	if l.jsonRows == nil {
		l.jsonRows = plannedJSONRows(&l.plan)
	}
	for !t.done() && !b.full() {
		line := t.next()
		if isComment(line, "#") {
			continue
		}
		if err := b.addJSONRow(l.jsonRows, l, cell.Trim(line), t.line); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) addJSONRow(rows *jsonRows, l *layout, value []byte, line int) error {
	row := rows.parse(value, line)
	if rows.lacking != "" {
		b.warn(line, "a value that has no "+cell.Quote(rows.lacking)+" was left out")
	}
	if rows.unread != "" {
		b.warn(line, rows.unread)
	}
	return b.addRecord(&l.plan, withPartitions(row, l.width, l.partitions))
}

// readJSONArray reads a table that is one JSON array of rows.
func (b *builder) readJSONArray(name string, data []byte, lenient bool) (Reading, error) {
	return b.readJSONRows(name, "a JSON array", lenient, func(visit func(value []byte, line int) error) error {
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
	})
}

// readJSONRows plans a table from the first of the rows that each visits, and then reads them all.
func (b *builder) readJSONRows(name, manner string, lenient bool, each func(visit func(value []byte, line int) error) error) (Reading, error) {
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
	reading := Reading{Options: b.options, Manner: manner}
	l.plan.describe(&reading)
	return reading, each(func(value []byte, line int) error {
		return b.addJSONRow(rows, l, value, line)
	})
}
