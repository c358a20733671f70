package render

import (
	"encoding/json"
	"math"
	"strings"

	"github.com/joistflow/joist/schemas"
)

func appendJSONValue(line []byte, batch *schemas.Table, index, row int) []byte {
	column, kind := &batch.Columns[index], batch.Schema.Fields[index].Kind
	switch {
	case column.IsNull(row) || kind == schemas.Float && (math.IsInf(column.Floats[row], 0) || math.IsNaN(column.Floats[row])):
		return append(line, "null"...)
	case kind == schemas.Text:
		return appendJSONText(line, column.Texts[row])
	case kind == schemas.Vertices:
		line = append(line, '[')
		for i, name := range batch.Names(index, row) {
			if i > 0 {
				line = append(line, ',')
			}
			line = appendJSONText(line, name)
		}
		return append(line, ']')
	default:
		return append(line, batch.Text(index, row)...)
	}
}

func appendJSONText(line []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(line, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	return append(line, quoted...)
}
