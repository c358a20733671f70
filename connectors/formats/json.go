package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// newJSONDecoder reads JSON as programs really write it. Bytes that are not UTF-8 are left for
// the dictionary to decode.
func newJSONDecoder(data []byte) *jsontext.Decoder {
	decoder := new(jsontext.Decoder)
	resetJSON(decoder, new(bytes.Buffer), data)
	return decoder
}

func resetJSON(decoder *jsontext.Decoder, buffer *bytes.Buffer, data []byte) {
	*buffer = *bytes.NewBuffer(withoutNaN(data)) // the decoder reads a Buffer in place
	decoder.Reset(buffer, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// notANumber stands for Python's bare NaN, in as many bytes, so that positions stay right.
const notANumber = "-0 "

// withoutNaN respells NaN and Infinity, which Python writes though JSON has no such words.
func withoutNaN(data []byte) []byte {
	if !bytes.Contains(data, []byte("NaN")) && !bytes.Contains(data, []byte("Infinity")) {
		return data
	}
	data = bytes.Clone(data)
	for at, inString := 0, false; at < len(data); at++ {
		switch c := data[at]; {
		case c == '\\':
			at++
		case c == '"':
			inString = !inString
		case !inString && hasPrefix(data[at:], "NaN"):
			copy(data[at:], notANumber)
		case !inString && hasPrefix(data[at:], "Infinity"):
			copy(data[at:], "1e999999")
		}
	}
	return data
}

// jsonString returns the text of a string literal.
func jsonString(literal []byte) ([]byte, error) {
	if bytes.IndexByte(literal, '\\') < 0 {
		return literal[1 : len(literal)-1], nil
	}
	text, err := jsontext.AppendUnquote(nil, literal)
	if err != nil && len(literal) > 0 && literal[0] == '"' && jsontext.Value(literal).IsValid(jsontext.AllowInvalidUTF8(true)) {
		return nil, errors.New("a string holds an escape that is not a character")
	}
	return text, err
}

// jsonScalar returns a value as a cell; an array or an object is a cellOther.
func jsonScalar(value jsontext.Value) cell {
	switch value.Kind() {
	case '"':
		if text, err := jsonString(value); err == nil {
			return cell{text: trim(text)}
		}
	case 'n':
		return cell{}
	case '0':
		if string(value) == notANumber[:2] {
			return cell{kind: cellNumber, text: []byte("NaN")}
		}
		digits, _ := wholeNumber(value)
		return cell{kind: cellNumber, text: digits}
	}
	return cell{kind: cellOther, text: value}
}

func isNaN(c cell) bool { return c.kind == cellNumber && string(c.text) == "NaN" }

// floatCell spells a stored float, a whole one without a fraction.
func floatCell(buffer []byte, value float64, bits int) cell {
	format := byte('f')
	if size := math.Abs(value); size >= 1e21 || size < 1e-6 && size != 0 {
		format = 'g'
	}
	return cell{kind: cellNumber, text: strconv.AppendFloat(buffer, value, format, -1, bits)}
}

// jsonFault puts a decoder's error in a user's words, and finds its line.
func jsonFault(data []byte, err error) (line int, reason error) {
	var syntax *jsontext.SyntacticError
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return lineAt(data, int64(len(data))), errors.New("the JSON is cut short")
	}
	if !errors.As(err, &syntax) {
		return 0, err
	}
	if syntax.Err.Error() == "exceeded max depth" {
		return lineAt(data, syntax.ByteOffset), fmt.Errorf("the JSON is nested past the limit of %d levels", maxNesting)
	}
	return lineAt(data, syntax.ByteOffset), fmt.Errorf("this is not valid JSON: %w", syntax.Err)
}

func lineAt(data []byte, offset int64) int {
	return 1 + bytes.Count(data[:max(0, min(offset, int64(len(data))))], []byte("\n"))
}

// lineCounter finds the lines of offsets that only rise.
type lineCounter struct {
	data     []byte
	at, line int
}

// lineOfNext returns the line where the decoder's next value starts.
func (c *lineCounter) lineOfNext(decoder *jsontext.Decoder) int {
	to := int(decoder.InputOffset())
	for to < len(c.data) && (c.data[to] <= ' ' || c.data[to] == ',' || c.data[to] == ':') {
		to++
	}
	if to > c.at {
		c.line, c.at = c.line+bytes.Count(c.data[c.at:to], []byte("\n")), to
	}
	return c.line + 1
}

// eachField calls visit with the name of each field of the object that comes next. Visit must
// read the field's value.
func eachField(decoder *jsontext.Decoder, visit func(name []byte) error) error {
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != '}' {
		literal, err := decoder.ReadValue()
		if err != nil {
			return err
		}
		var buffer [32]byte // the decoder spoils a value's first byte when it moves on
		if err := visit(append(buffer[:0], jsonScalar(literal).text...)); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

// eachItem calls visit before each item of the array that comes next. Visit must read the item.
func eachItem(decoder *jsontext.Decoder, visit func() error) error {
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != ']' {
		if err := visit(); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

// jsonRows makes rows of JSON values: an object has a column for each field, and an array is the
// members.
type jsonRows struct {
	columns map[string]int
	names   []string
	wanted  []bool // nil while columns are being discovered
	members int    // the column that takes an array
	row     record
	items   [][]byte
	decoder jsontext.Decoder
	buffer  bytes.Buffer
}

const maxColumns = 20_000

// optionalFields are read wherever they appear, as writers of JSON leave out what is null.
var optionalFields = []string{"time", "weight", "group", "cc", "bcc"}

func (r *jsonRows) column(name []byte) int {
	index, known := r.columns[string(name)]
	switch {
	case known && (r.wanted == nil || r.wanted[index]):
		return index
	case known || r.wanted != nil || len(r.names) == maxColumns:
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
func (r *jsonRows) parse(value []byte, line int) *record {
	clear(r.row.cells)
	r.row, r.items = record{line: line, cells: r.row.cells, text: value}, r.items[:0]
	if len(value) > maxLineBytes {
		r.row.fault = errLongLine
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
		_, r.row.fault = jsonFault(value, err)
	}
	return &r.row
}

func (r *jsonRows) readCell(index int) error {
	if index < 0 {
		return r.decoder.SkipValue()
	}
	for len(r.row.cells) <= index {
		r.row.cells = append(r.row.cells, cell{})
	}
	if r.decoder.PeekKind() != '[' {
		value, err := r.decoder.ReadValue()
		r.row.cells[index] = jsonScalar(value)
		return err
	}
	list, start := cell{kind: cellList}, len(r.items)
	err := eachItem(&r.decoder, func() error {
		value, err := r.decoder.ReadValue()
		if item := jsonScalar(value); item.kind == cellOther {
			list.kind = cellOther
		} else if !isNaN(item) {
			r.items = append(r.items, item.text)
		}
		return err
	})
	list.items = r.items[start:]
	r.row.cells[index] = list
	return err
}

// planJSON plans a table from its first values. With lenient, a column that the options name may
// be absent from them.
func planJSON(values func(yield func([]byte) bool), partitions []partition, o Options, lenient bool) (*layout, error) {
	l := &layout{format: formatJSONL}
	var rows jsonRows
	var sample []record
	var fault error
	for value := range values {
		if row := rows.parse(value, 0); row.fault == nil {
			sample = append(sample, row.clone())
		} else if fault == nil {
			fault = row.fault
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
	} else if slices.Equal(rows.names, []string{"members"}) && len(o.Members) == 1 && sample[0].cell(0).kind == cellList && lenient {
		rows.names = slices.Clone(o.Members)
	}
	l.width = len(rows.names)
	columns, partitions := addPartitions(rows.names, partitions)
	for i := range sample {
		withPartitions(&sample[i], l.width, partitions)
	}
	l.partitions, l.optional = partitions, len(columns)
	optional := slices.Clone(optionalFields)
	if lenient {
		optional = slices.Concat(optional, o.Members, []string{o.Group, o.Time, o.Weight})
	}
	for _, name := range optional {
		if named(name) && !slices.ContainsFunc(columns, func(column string) bool { return plainName(column) == plainName(name) }) {
			columns = append(columns, name)
		}
	}
	var err error
	l.plan, err = newPlan(columns, l.optional, sample, o)
	return l, err
}

// isJSONLines reports whether a sample starts with a line of JSON.
func isJSONLines(name string, sample []byte) bool {
	if extension(name) == ".jsonl" || extension(name) == ".ndjson" {
		return true
	}
	first := trim((&text{data: trim(sample)}).next())
	if !hasPrefix(first, "{") && !hasPrefix(first, "[") {
		return false
	}
	return hasPrefix(first, `{"`) || extension(name) == ".json" || newJSONDecoder(first).SkipValue() == nil && isBracketed(first)
}

func sniffJSONLines(name string, sample []byte, o Options) (*layout, error) {
	return planJSON(func(yield func([]byte) bool) {
		for t := (text{data: sample}); !t.done(); {
			if line := t.next(); !isComment(line, "#") && !yield(trim(line)) {
				return
			}
		}
	}, partitionsOf(name), o, false)
}

func (b *builder) readJSONLines(t *text, l *layout) error {
	rows := plannedJSONRows(&l.plan)
	for !t.done() && !b.full() {
		if line := t.next(); !isComment(line, "#") {
			if err := b.addRecord(&l.plan, withPartitions(rows.parse(trim(line), t.line), l.width, l.partitions)); err != nil {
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
	// Faults in the JSON itself are met again below.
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
	l.plan.describe(&reading, l.optional)
	return reading, each(func(value []byte, line int) error {
		return b.addRecord(&l.plan, withPartitions(rows.parse(value, line), l.width, l.partitions))
	})
}

// endJSON checks that a document has ended, and gives a fault in its syntax a place.
func (b *builder) endJSON(decoder *jsontext.Decoder, data []byte, err error) error {
	var syntax *jsontext.SyntacticError
	if errors.As(err, &syntax) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return b.fail(jsonFault(data, err))
	}
	if end := decoder.InputOffset(); err == nil && len(trim(data[end:])) > 0 {
		return b.fail(lineAt(data, end), errors.New("there is more after the end of the JSON"))
	}
	return err
}
