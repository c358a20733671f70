package formats

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

var errNotMember = errors.New("a member must be text or a number")

func (b *builder) addMembers(column memberColumn, c cell.Value) error {
	switch {
	case c.Kind == cell.Other:
		return errNotMember
	case cell.IsNaN(c):
		return nil
	case c.Kind == cell.List:
		for _, item := range c.Items {
			if err := b.addMember(cell.Trim(item), false); err != nil {
				return err
			}
		}
		return nil
	case column.bracketed && isMissing(c.Text):
		return nil
	case column.bracketed && isBracketed(c.Text):
		return b.addBracketed(c.Text)
	case column.separators == "" || c.Kind == cell.Number:
		return b.addMember(c.Text, column.integers)
	}
	for rest := c.Text; len(rest) > 0; {
		item, after := cutItem(rest, column.separators, `"`)
		if err := b.addMember(item, column.integers); err != nil {
			return err
		}
		rest = after
	}
	return nil
}

// addMember adds a member unless it is missing.
func (b *builder) addMember(label []byte, integers bool) error {
	if integers && len(label) > 0 && (label[len(label)-1] == '0' || label[0]-'0' > 9) {
		if isMissing(label) {
			return nil
		}
		label, _ = wholeNumber(label)
	}
	if len(label) == 0 {
		return nil
	}
	return b.addVertex(label)
}

// cutItem splits the first member off a list. Separators within quotes do not count, and quotes
// around the whole member are dropped.
func cutItem(list []byte, separators, quotes string) (item, rest []byte) {
	list = bytes.TrimLeft(list, " ")
	closed := 0
	if len(list) > 0 && strings.IndexByte(quotes, list[0]) >= 0 {
		for at := 1; at < len(list) && closed == 0; at++ {
			switch list[at] {
			case '\\':
				at++
			case list[0]:
				closed = at + 1
			}
		}
	}
	item = list
	if end := bytes.IndexAny(list[closed:], separators); end >= 0 {
		item, rest = list[:closed+end], list[closed+end+1:]
	}
	item = cell.Trim(item)
	if closed > 0 && len(item) == closed {
		item = cell.Trim(unescape(item))
	}
	return item, rest
}

// isBracketed recognises a list as JSON, Python, DuckDB or Postgres prints it, or tags in angles.
func isBracketed(text []byte) bool {
	if len(text) < 2 {
		return false
	}
	return slices.Contains([]string{"[]", "{}", "()", "<>"}, string([]byte{text[0], text[len(text)-1]}))
}

func (b *builder) addBracketed(text []byte) error {
	list, separators := text[1:len(text)-1], ","
	if text[0] == '<' {
		separators = "<>"
	} else if bytes.IndexByte(list, ',') < 0 && (bytes.HasPrefix(list, []byte("'")) || allIntegers(bytes.Fields(list))) {
		separators = " \n" // NumPy's way
	}
	for len(list) > 0 {
		start := bytes.TrimLeft(list, " ")
		isQuoted := len(start) > 0 && (start[0] == '"' || start[0] == '\'')
		var item []byte
		item, list = cutItem(list, separators, `"'`)
		if !isQuoted && isMissing(item) && string(item) != "NA" {
			continue
		}
		if err := b.addMember(item, !isQuoted && bytes.HasSuffix(item, []byte(".0"))); err != nil {
			return err
		}
	}
	return nil
}

// unescape returns the text within the quotes of a JSON or Python string.
func unescape(literal []byte) []byte {
	inner := literal[1 : len(literal)-1]
	if bytes.IndexByte(inner, '\\') < 0 {
		return inner
	}
	if text, err := jsonString(literal); err == nil {
		return text
	}
	return []byte(strings.NewReplacer(`\\`, `\`, `\'`, `'`, `\"`, `"`).Replace(string(inner)))
}
