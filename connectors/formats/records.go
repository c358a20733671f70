package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// sampleRows is how many rows of a table decide how all of it is read.
const sampleRows = 1000

type cellKind uint8

const (
	cellText   cellKind = iota // as a person wrote it; empty for null
	cellNumber                 // stored as a number, and spelled here as Go does
	cellList
	cellOther // a value that is none of these, such as a JSON object
)

// cell is one value of a table, whatever the file's format.
type cell struct {
	kind  cellKind
	text  []byte
	items [][]byte
}

// record is one row of a table. Its memory is the reader's, and is reused for the next row.
type record struct {
	line  int
	cells []cell
	text  []byte // the row as written, in formats that are text
	fault error  // why the row cannot be read
}

func (r *record) cell(index int) cell {
	if index < 0 || index >= len(r.cells) {
		return cell{}
	}
	return r.cells[index]
}

func (r *record) clone() record {
	clone := record{line: r.line, cells: make([]cell, len(r.cells))}
	for i, c := range r.cells {
		clone.cells[i] = cell{kind: c.kind, text: bytes.Clone(c.text)}
	}
	return clone
}

// shown returns the row for the rejects table.
func (r *record) shown() []byte {
	if r.text != nil {
		return r.text
	}
	var values [][]byte
	for _, c := range r.cells {
		if c.kind == cellList {
			values = append(values, bytes.Join(c.items, []byte(";")))
		} else if len(c.text) > 0 {
			values = append(values, c.text)
		}
	}
	return bytes.Join(values, []byte(","))
}

// addRecord makes an interaction of a row, or adds the row to its group.
func (b *builder) addRecord(p *plan, r *record) error {
	d, err := details{}, r.fault
	if err == nil {
		d, err = b.details(r.cell(p.time), r.cell(p.weight), r.line)
	}
	for i := 0; i < len(p.members) && err == nil; i++ {
		if err = b.addMembers(p.members[i], r.cell(p.members[i].index)); err != nil {
			err = fmt.Errorf("column %s: %w", quoted(p.columns[p.members[i].index]), err)
		}
	}
	group := r.cell(p.group)
	if err == nil && p.joins && group.kind >= cellList {
		err = fmt.Errorf("the group column %s holds more than one value; are group and members swapped?", quoted(p.columns[p.group]))
	}
	if err != nil {
		return b.refuse(r.line, r.shown(), err)
	}
	name := group.text
	if p.joins {
		if bytes.HasSuffix(name, []byte(".0")) {
			name, _ = wholeNumber(name)
		}
		if len(name) == 0 || isNaN(group) {
			return b.refuse(r.line, r.shown(), errNoGroup)
		}
		return b.joined.join(b, r.line, r.text, name, d)
	}
	if len(name) > 0 && group.kind < cellList {
		d.name = string(cleanLabel(name))
	}
	return b.endWith(r.line, d)
}

var errNotMember = errors.New("a member must be text or a number")

func (b *builder) addMembers(column memberColumn, c cell) error {
	switch {
	case c.kind == cellOther:
		return errNotMember
	case isNaN(c):
		return nil
	case c.kind == cellList:
		for _, item := range c.items {
			if err := b.addMember(trim(item), false); err != nil {
				return err
			}
		}
		return nil
	case column.bracketed && isMissing(c.text):
		return nil
	case column.bracketed && isBracketed(c.text):
		return b.addBracketed(c.text)
	case column.separators == "" || c.kind == cellNumber:
		return b.addMember(c.text, column.integers)
	}
	for rest := c.text; len(rest) > 0; {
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
	return b.member(label)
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
	if item = trim(item); closed > 0 && len(item) == closed {
		item = trim(unescape(item))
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
