package formats

import (
	"bytes"
	"errors"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

var errNotMember = errors.New("a member must be text or a number")

// The ways to list members that are more than a separator. All but the last are values of that option.
const (
	listOfAddresses = "addresses"
	listOfAuthors   = "authors"
	listOfScopus    = "scopus"
	sharePointMark  = ";#"
	printedList     = "printed"
)

// isListSyntax reports whether a value of the option separator is a word for a way to list.
func isListSyntax(separator string) bool {
	return separator == listOfAddresses || separator == listOfAuthors || separator == listOfScopus
}

func (b *builder) addMembers(column *memberColumn, c cell.Value) error {
	switch {
	case c.Kind == cell.Other:
		return errNotMember
	case cell.IsNaN(c):
		return nil
	case c.Kind == cell.List:
		return b.addItems(column, c.Items)
	case column.bracketed:
		var err error
		if b.items, err = splitPrinted(b.items[:0], c.Text, column.syntax == printedList); err != nil {
			return err
		}
		return b.addItems(column, b.items)
	case c.Kind == cell.Number || column.separators == "" && column.syntax == "":
		return b.addMember(c.Text, column.integers)
	case column.syntax != "":
		b.items = splitList(b.items[:0], c.Text, column.syntax)
		return b.addNames(b.items)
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

// addItems adds the items of a list that is already split.
func (b *builder) addItems(column *memberColumn, items [][]byte) error {
	if column.syntax != listOfAddresses {
		return b.addNames(items)
	}
	var addresses [][]byte
	for _, item := range items {
		addresses = splitAddresses(addresses, item)
	}
	return b.addNames(addresses)
}

func (b *builder) addNames(names [][]byte) error {
	for _, name := range names {
		if err := b.addMember(cell.Trim(name), false); err != nil {
			return err
		}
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

// narrowTwins maps a full-width separator to the ASCII one, as typists mix the two.
var narrowTwins = map[string]string{"；": ";", "，": ",", "｜": "|"}

// splitList appends the names in a text, by a value of the option separator.
func splitList(names [][]byte, text []byte, separator string) [][]byte {
	switch twin := narrowTwins[separator]; {
	case separator == noColumn:
		return appendName(names, text)
	case separator == listOfAddresses:
		return splitAddresses(names, text)
	case separator == listOfAuthors:
		return splitAuthors(names, text)
	case separator == listOfScopus:
		return splitScopus(names, text)
	case separator == sharePointMark:
		return splitSharePoint(names, text)
	case separator == bibTeXAnd:
		text = unfold(text)
	case twin != "":
		text, separator = bytes.ReplaceAll(text, []byte(separator), []byte(twin)), twin
	}
	if len(separator) > 1 {
		for name := range bytes.SplitSeq(text, []byte(separator)) {
			names = appendName(names, name)
		}
		return names
	}
	for len(text) > 0 {
		var name []byte
		name, text = cutItem(text, separator, `"`)
		names = appendName(names, name)
	}
	return names
}

// splitSharePoint appends the values of a SharePoint field. Its look-ups give each name a number, as in
// "12;#Ann;#7;#Bo" or "Ann;#12;#Bo;#7", and its choices start with the mark.
func splitSharePoint(names [][]byte, text []byte) [][]byte {
	parts := bytes.Split(text, []byte(sharePointMark))
	numbers := [2]bool{len(parts)%2 == 0, len(parts)%2 == 0} // whether all the even parts are, and all the odd ones
	for i, part := range parts {
		_, isNumber := plainNumber(part)
		numbers[i%2] = numbers[i%2] && isNumber && len(parts[0]) > 0
	}
	for i, part := range parts {
		if !numbers[i%2] || numbers[1-i%2] {
			names = appendName(names, part)
		}
	}
	return names
}

func appendName(names [][]byte, name []byte) [][]byte {
	name = cell.Trim(name)
	if len(name) == 0 {
		return names
	}
	return append(names, name)
}

// unfold joins the lines of a text with single spaces.
func unfold(text []byte) []byte {
	if !bytes.ContainsAny(text, "\r\n\v\t") {
		return text
	}
	return bytes.Join(bytes.Fields(text), []byte(" "))
}

// cutItem splits the first member off a list. Separators within quotes do not count, and quotes
// around the whole member are dropped.
func cutItem(list []byte, separators, quotes string) (item, rest []byte) {
	list = bytes.TrimLeft(list, " ")
	closed := quotedLength(list, quotes)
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

// quotedLength is the length of the quoted string that starts a text, or zero.
func quotedLength(text []byte, quotes string) int {
	if len(text) == 0 || strings.IndexByte(quotes, text[0]) < 0 {
		return 0
	}
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case text[0]:
			return at + 1
		}
	}
	return 0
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
