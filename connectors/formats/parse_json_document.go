package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// jsonTable is rows that a JSON document holds. Whatever its shape, each is given as an object or as
// an array of members.
type jsonTable struct {
	key            string // the way to it, such as hits.hits; empty for the document itself
	manner, notice string
	rows           iter.Seq[jsonPart]
	evidence       evidence
}

// readJSON reads a document that is a table or holds one, or objects that follow each other.
func (b *builder) readJSON(d *document) (err error) {
	data := d.data
	if hasPrefix(cell.Trim(data), "{") {
		const expansion = 6 // of a table by columns, which is the most
		if err := b.holdFile((1 + expansion) * int64(len(data))); err != nil {
			return b.fail(0, err)
		}
		top, err := b.wholeJSON(data)
		if err == nil {
			return b.readJSONObject(d, top)
		}
		if len(top.text) == 0 {
			return err
		}
		if data, err = asJSONArray(data); err != nil {
			return b.fail(0, err)
		}
	}
	d.reading, err = b.readJSONArray(d.name, data, false)
	return err
}

const oneJSONObject = "a JSON object"

func (b *builder) readJSONObject(d *document, top jsonPart) error {
	table, err := b.chooseJSONTable(top)
	if err != nil {
		return b.fail(0, err)
	}
	b.revised = b.revised || table.manner != oneJSONObject
	if table.key != "" {
		table.manner += " under " + cell.Quote(table.key)
	}
	if table.notice != "" {
		b.warn(0, table.notice)
	}
	d.reading, err = b.readJSONRows(d.name, table.manner, false, func(visit func(value []byte, line int) error) error {
		lines := lineCounter{data: d.data}
		for row := range table.rows {
			if err := visit(row.text, lines.lineOf(row.at)); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// chooseJSONTable returns the table with the most evidence, which may be the object itself as one row.
func (b *builder) chooseJSONTable(top jsonPart) (jsonTable, error) {
	tables := tablesIn(top, b.options, "")
	row := jsonTable{manner: oneJSONObject, rows: slices.Values([]jsonPart{top}), evidence: rowEvidence(top.fields(), b.options)}
	if row.evidence == byShape { // an empty list, such as "errors", has no shape
		row.evidence = rowEvidence(top.fields().filter(func(field jsonPart) bool { return field.kind() != '[' || field.first().text != nil }), b.options)
	}
	switch {
	case len(tables) == 0:
		return row, nil
	case tables[0].key == "":
		return tables[0], nil
	case b.options.Sheet != "":
		if i := slices.IndexFunc(tables, func(t jsonTable) bool { return strings.EqualFold(t.key, b.options.Sheet) }); i >= 0 {
			return tables[i], nil
		}
		return row, fmt.Errorf("sheet: there are no rows under %s; there are under %s", cell.Quote(b.options.Sheet), keysOf(tables))
	}
	most := slices.MaxFunc(tables, func(a, b jsonTable) int { return cmp.Compare(a.evidence, b.evidence) }).evidence
	best := slices.DeleteFunc(slices.Clone(tables), func(t jsonTable) bool { return t.evidence < most })
	switch {
	case row.evidence > noEvidence && row.evidence >= most:
		if most == row.evidence {
			row.notice = "the object was read as one row; to read the rows under " + keysOf(best) + ", set sheet to their key"
		}
		return row, nil
	case len(best) > 1:
		return row, fmt.Errorf("cannot tell which of the rows under %s to read; set sheet to one of those keys", keysOf(best))
	case len(tables) > 1:
		b.warn(0, "of the rows under "+keysOf(tables)+" only those under "+cell.Quote(best[0].key)+" were read; sheet chooses others")
	}
	return best[0], nil
}

func keysOf(tables []jsonTable) string {
	keys := make([]string, len(tables))
	for i, table := range tables {
		keys[i] = table.key
	}
	return quotedList(keys)
}

// keyedRows makes a row of each field, whose key is the name of the row.
func keyedRows(fields jsonFields) iter.Seq[jsonPart] {
	return func(yield func(jsonPart) bool) {
		var row []byte
		for _, field := range fields {
			row = append(row[:0], '{')
			if field.kind() != '{' {
				row = append(appendJSONField(appendJSONField(row, "group", appendJSONString(nil, field.name)), "members", field.text), '}')
			} else {
				row = appendJSONField(row, "id", appendJSONString(nil, field.name))
				if bytes.IndexByte(field.text, '"') >= 0 { // it has fields of its own
					row = append(row, ',')
				}
				row = append(row, field.text[1:]...)
			}
			if !yield(jsonPart{text: row, at: field.at}) {
				return
			}
		}
	}
}

// namedRows makes an object of each array of values.
func namedRows(columns, rows jsonPart) iter.Seq[jsonPart] {
	names := columns.collect()
	return func(yield func(jsonPart) bool) {
		var object []byte
		for row := range rows.parts() {
			if values := row.collect(); row.kind() == '[' && len(values) == len(names) {
				object = append(object[:0], '{')
				for i, value := range values {
					object = appendJSONField(object, string(names[i].scalar()), value.text)
				}
				row.text = append(object, '}')
			} else {
				row.text = appendJSONString(nil, string(row.text)) // which makes it a bad row
			}
			if !yield(row) {
				return
			}
		}
	}
}

// zippedRows makes an object of the first value of each column, then of the second, and so on.
func zippedRows(columns jsonFields) iter.Seq[jsonPart] {
	return func(yield func(jsonPart) bool) {
		next := make([]func() (jsonPart, bool), len(columns))
		for i, column := range columns {
			var stop func()
			next[i], stop = iter.Pull(column.parts())
			defer stop()
		}
		var object []byte
		for {
			var first jsonPart
			object = append(object[:0], '{')
			for i, column := range columns {
				value, ok := next[i]()
				if !ok {
					return
				}
				if i == 0 {
					first = value
				}
				object = appendJSONField(object, column.name, value.text)
			}
			if !yield(jsonPart{text: append(object, '}'), at: first.at}) {
				return
			}
		}
	}
}
