package formats

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// This file reads lists as JSON, Python, NumPy, R, Spark, DuckDB and Postgres print them.

var (
	errShortened = errors.New(`the list was shortened with "..." when it was printed, so members are missing; export it again as plain lists`)
	errObjects   = errors.New(`the list holds objects without a "name" or an "id"; export the members as a plain list`)
	errNested    = errors.New("the list holds lists or objects that are not closed")
)

var (
	// listCall is a list within the name of its type, such as frozenset({…}) or array([…], dtype=int8).
	listCall = lazyRegexp(`(?s)^(?:(?:np\.|numpy\.)?array|frozenset|set|list|tuple|tensor|dict_keys|Index)\(\s*([\[{(].*[\]})])?\s*(?:,\s*dtype=[^()]*)?\)$`)
	// vectorCall has its items directly within the call, as R and Scala print them.
	vectorCall  = lazyRegexp(`(?s)^(?:(?:c|list|List|Set|Vector|WrappedArray|ArraySeq)(\(.*\))|(?:character|integer|numeric)\(0\))$`)
	numPyScalar = lazyRegexp(`\b(?:np|numpy)\.\w+\(('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^()'"]*)\)`)
	integerSpan = lazyRegexp(`^(\d{1,9}):(\d{1,9})$`)
	// elaborate is what a list may hold besides names, quotes and commas.
	elaborate = lazyRegexp(`\b(?:np|numpy)\.\w+\(|\.\.\.|^.\s*(?:\{|[ub]['"]|\d+\.\s)|['"]\s+['"].*,|,.*['"]\s+['"]|^."[^"]*"\s+['"]`)
)

// isBracketed recognises a list in brackets, braces or parentheses, or tags in angles.
func isBracketed(text []byte) bool {
	if len(text) < 2 {
		return false
	}
	return slices.Contains([]string{"[]", "{}", "()", "<>"}, string([]byte{text[0], text[len(text)-1]}))
}

// unwrapList returns the bracketed part of a printed list.
func unwrapList(text []byte) (list []byte, ok bool) {
	if isBracketed(text) {
		return text, true
	}
	if !bytes.HasSuffix(text, []byte(")")) {
		return nil, false
	}
	match := listCall().FindSubmatch(text)
	if match == nil {
		match = vectorCall().FindSubmatch(text)
	}
	switch {
	case match == nil:
		return nil, false
	case len(match[1]) == 0:
		return []byte("[]"), true
	}
	return match[1], true
}

func isPrinted(text []byte) bool {
	_, ok := unwrapList(text)
	return ok
}

// isElaborate reports whether a printed list needs more than its brackets and quotes taken off.
func isElaborate(text []byte) bool { return !isBracketed(text) || elaborate().Match(text) }

// splitPrinted appends the members of a printed list. Other text is one member, or with spans
// R's way to print consecutive integers.
func splitPrinted(names [][]byte, text []byte, spans bool) ([][]byte, error) {
	whole, ok := unwrapList(text)
	switch {
	case isMissing(text):
		return names, nil
	case !ok && bytes.HasSuffix(text, []byte("...")) && bytes.IndexByte([]byte("[{("), text[0]) >= 0:
		return names, errShortened
	case !ok && spans && integerSpan().Match(text):
		return appendSpan(names, text), nil
	case !ok:
		return append(names, text), nil
	}
	list := cell.Trim(whole[1 : len(whole)-1])
	if hasPrefix(list, "{") && bytes.IndexByte(list, ':') >= 0 {
		return splitObjects(names, list)
	}
	if bytes.Contains(list, []byte("np.")) || bytes.Contains(list, []byte("numpy.")) {
		list = numPyScalar().ReplaceAll(list, []byte("$1"))
	}
	separators := printedSeparators(whole[0], list)
	for len(list) > 0 {
		list = bytes.TrimLeft(list, " \r\n")
		if len(list) > 1 && (list[0] == 'u' || list[0] == 'b') && quotedLength(list[1:], "'") > 0 {
			list = list[1:] // Python's marks for Unicode and bytes
		}
		isQuoted := len(list) > 0 && (list[0] == '"' || list[0] == '\'')
		var item []byte
		item, list = cutItem(list, separators, `"'`)
		switch {
		case isQuoted:
		case string(item) == "..." || string(item) == "…":
			return names, errShortened
		case isMissing(item) && (string(item) != "NA" || text[0] == 'c'):
			continue
		case bytes.HasSuffix(item, []byte(".0")):
			item, _ = wholeNumber(item)
		case len(item) > 1 && (item[len(item)-1] == '.' && separators != "," || item[len(item)-1] == 'L' && text[0] == 'c') && looksNumeric(item[:len(item)-1]):
			item = item[:len(item)-1] // NumPy's 7. and R's 7L
		}
		names = appendName(names, item)
	}
	return names, nil
}

// printedSeparators tells NumPy's lists, which have no commas between their items, from the others.
func printedSeparators(bracket byte, list []byte) string {
	const spaces = " \n"
	if bracket == '<' {
		return "<>"
	}
	if end := quotedLength(list, `"'`); end > 0 {
		if quotedLength(cell.Trim(list[end:]), `"'`) > 0 || list[0] == '\'' && bytes.IndexByte(list, ',') < 0 {
			return spaces
		}
		return ","
	}
	if bytes.IndexByte(list, ',') < 0 && all(bytes.Fields(list), func(item []byte) bool { return looksNumeric(item) || isMissing(item) || string(item) == "..." }) {
		return spaces
	}
	return ","
}

func appendSpan(names [][]byte, span []byte) [][]byte {
	from, to, _ := bytes.Cut(span, []byte(":"))
	first, _ := parseInteger(from) // integerSpan allows only digits
	last, _ := parseInteger(to)
	// One more than the limit is enough for the group to be refused.
	for n := min(first, last); n <= max(first, last) && len(names) <= limits.GroupSize; n++ {
		names = append(names, strconv.AppendInt(nil, n, 10))
	}
	return names
}

// splitObjects appends the name, or else the id, of each object in a list of JSON or Python objects.
func splitObjects(names [][]byte, list []byte) ([][]byte, error) {
	var name, id, key []byte
	depth, afterColon := 0, false
	for len(list) > 0 {
		length := quotedLength(list, `"'`)
		var value []byte
		switch c := list[0]; {
		case length > 0:
			value = unescape(list[:length])
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
			if depth == 0 && name == nil && id == nil {
				return names, errObjects
			} else if depth == 0 && name == nil {
				name = id
			}
			if depth == 0 {
				names, name, id = appendName(names, name), nil, nil
			}
		case c == ':' || c == ',':
			afterColon = c == ':'
		case c > ' ':
			length = 1 + bytes.IndexAny(append(list[1:min(len(list), 64):min(len(list), 64)], ','), ",:{}[] ")
			if !isMissing(list[:length]) {
				value = list[:length]
			}
		}
		switch {
		case value == nil:
		case depth == 0 && string(value) == "...":
			return names, errShortened
		case depth == 0:
			names = appendName(names, value)
		case depth > 1:
		case !afterColon:
			key = value
		case bytes.EqualFold(key, []byte("name")):
			name = value
		case bytes.EqualFold(key, []byte("id")):
			id = value
		}
		list = list[max(length, 1):]
	}
	if depth != 0 {
		return names, errNested
	}
	return names, nil
}
