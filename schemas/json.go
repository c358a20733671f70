package schemas

import (
	"encoding/json"
	"math"
	"strings"
)

// AppendJSON appends a row as a JSON object, with its columns in order and no line break.
func (t *Table) AppendJSON(line []byte, row int) []byte {
	line = append(line, '{')
	for i, field := range t.Schema.Fields {
		if i > 0 {
			line = append(line, ',')
		}
		line = t.AppendJSONValue(append(AppendJSONText(line, field.Name), ':'), i, row)
	}
	return append(line, '}')
}

// AppendJSONValue appends one value. A set is an array of its sorted names, and a float that is not
// finite is null.
func (t *Table) AppendJSONValue(line []byte, index, row int) []byte {
	column, kind := &t.Columns[index], t.Schema.Fields[index].Kind
	switch {
	case column.IsNull(row) || kind == Float && (math.IsInf(column.Floats[row], 0) || math.IsNaN(column.Floats[row])):
		return append(line, "null"...)
	case kind == Text || t.Schema.Fields[index].Timestamp:
		return AppendJSONText(line, t.Text(index, row))
	case kind == Vertices:
		line = append(line, '[')
		for i, name := range t.Names(index, row) {
			if i > 0 {
				line = append(line, ',')
			}
			line = AppendJSONText(line, name)
		}
		return append(line, ']')
	default:
		return append(line, t.Text(index, row)...)
	}
}

// AppendJSONText appends text as a JSON string.
func AppendJSONText(line []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(line, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	return append(line, quoted...)
}
