package formats

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// This file finds tables with no header: lines that are one list each, or whose first field is no member.

// The scores of such a reading, by how it compares with reading every field as a member.
const (
	doubtfulShape = groupsScore - 0.25
	likelyShape   = groupsScore + 0.25
	plainShape    = groupsScore + 1
)

const afterFirstField = "set members (--members) to 2- and header (--header) to false"

func (s *sniffer) proposeLineShapes() []proposal[reader] {
	if len(s.data) == 0 {
		return nil
	}
	texts := s.texts()
	firsts, others := s.firstAndOthers()
	return slices.Concat(s.proposeWholeLists(texts), s.proposeKeyedLists(texts), s.proposeFirstField(firsts, others), proposeAdjacency(firsts, others))
}

// headless proposes a table with no header. Any option that the user gave wins over those of the shape.
func (s *sniffer) headless(score float64, manner, remedy, delimiters string, shape Options) []proposal[reader] {
	o := s.options
	o.Members, o.Group = shape.Members, cmp.Or(o.Group, shape.Group)
	o.Time, o.Separator = cmp.Or(o.Time, shape.Time), cmp.Or(o.Separator, shape.Separator)
	read := func(l *layout) error {
		l.revised = true
		return s.readAsTable(l, -1, delimiters, o)
	}
	return []proposal[reader]{{reading: read, score: score, manner: manner, remedy: remedy}}
}

// texts returns the lines of data.
func (s *sniffer) texts() [][]byte {
	texts := make([][]byte, len(s.data))
	for i, line := range s.data {
		texts[i] = cell.Trim(line.text)
	}
	return texts
}

// proposeWholeLists finds lines that are each written as a cell of a table may be.
func (s *sniffer) proposeWholeLists(texts [][]byte) []proposal[reader] {
	whole := Options{Members: []string{"1"}}
	if countContaining(texts, "])}") > 0 && 10*count(slices.Concat(splitLines(s.data, noDelimiter)...), isPrintedLine) >= 9*len(texts) {
		return s.headless(6, "a printed list on each line", "", noDelimiter, whole)
	}
	if s.declared != "" {
		return nil
	}
	if all(s.rows, func(row [][]byte) bool { return len(withoutEmptyEnd(row)) == 1 }) {
		quoted := share(texts, func(text []byte) bool { return hasPrefix(text, `"`) && bytes.ContainsAny(text, ",;\t") })
		if quoted > 0.5 && s.score(splitList(nil, s.rows[0][0], ","), nil) == 0 {
			return s.headless(plainShape-0.25, "a quoted list on each line", "", ",", whole)
		}
	}
	if whole.Separator = peopleSyntax(texts); whole.Separator != "" {
		return s.headless(plainShape, describeSeparator(whole.Separator), "", noDelimiter, whole)
	}
	return nil
}

// peopleSyntax returns the separator of lines that are nothing but mail headers or lists of authors, or "".
func peopleSyntax(lines [][]byte) string {
	if countContaining(lines, "\t") > 0 {
		return ""
	}
	if all(lines, holds("@")) && slices.ContainsFunc(lines, displayName().Match) {
		// A table's other fields would be lost as display names.
		if all(lines, func(line []byte) bool { return all(splitMailboxes(bytes.TrimRight(line, ",; ")), isMailboxPart) }) {
			return listOfAddresses
		}
		return ""
	}
	if countContaining(lines, `"0123456789`) > 0 {
		return ""
	}
	if proposals := proposeAuthors(lines, false); len(proposals) > 0 {
		return proposals[0].reading
	}
	return ""
}

// isMailboxPart recognises a mailbox, or a surname that a bare comma has cut off it.
func isMailboxPart(text []byte) bool {
	return bytes.IndexByte(text, '@') >= 0 || isCapitalised(cell.Trim(text))
}

// isPrintedLine reports whether a line is one printed list, and not names in brackets.
func isPrintedLine(line []byte) bool {
	line = cell.Trim(line)
	return isPrinted(line) && line[0] != '<' && (!isBracketed(line) || bytes.Count(line, line[len(line)-1:]) == 1 || bytes.ContainsAny(line, `'"`) || holds("np.")(line))
}

// keyedLists splits lines such as "e1<tab>a b c" or "e1: a, b", in which each key is new. It also
// returns the separator of the lists, which is empty if they are printed.
func (s *sniffer) keyedLists(texts [][]byte) (delimiter, separator string, keys [][]byte, lists [][][]byte) {
	delimiter = "\t"
	if all(texts, func(text []byte) bool { return keyAndColon().Match(text) }) {
		delimiter = ":"
	}
	if len(texts) < 2 || s.declared != "" && s.declared != delimiter || bytes.Count(texts[0], []byte(delimiter)) != 1 {
		return "", "", nil, nil
	}
	var cells [][]byte
	for _, row := range splitLines(s.data, delimiter) {
		if len(row) != 2 || len(row[0]) == 0 {
			return "", "", nil, nil
		}
		keys, cells = append(keys, row[0]), append(cells, row[1])
	}
	if len(setOf(keys)) < len(keys) {
		return "", "", nil, nil
	}
	if all(cells, isPrintedLine) {
		for _, text := range cells {
			names, _ := splitPrinted(nil, text, false) // reading the line reports the error
			lists = append(lists, names)
		}
		return delimiter, "", keys, lists
	}
	numbered := all(keys, func(key []byte) bool { return key[len(key)-1]-'0' <= 9 })
	for _, mark := range []string{";", "|", ",", " "} {
		lists = splitAll(cells, mark)
		listed := mobility(lists) >= mobile || all(slices.Concat(lists...), looksNumeric) || mark == ";" || mark == "|"
		// After a tab, any name may be the other end of an edge.
		if share(cells, holds(mark)) > 0.5 && (delimiter == ":" || listed && (numbered || mark != " " && mobility(lists) >= mobile)) {
			return delimiter, mark, keys, lists
		}
	}
	return "", "", nil, nil
}

var keyAndColon = lazyRegexp(`^[^:,;\t"]+:(\s[^:]*)?$`)

func (s *sniffer) proposeKeyedLists(texts [][]byte) []proposal[reader] {
	delimiter, separator, keys, lists := s.keyedLists(texts)
	if delimiter == "" {
		return nil
	}
	proposals := s.headless(plainShape, "a group's name and then its members", afterFirstField, delimiter, Options{Members: []string{"2-"}, Separator: separator})
	isKey := setOf(keys)
	named := func(name []byte) bool { return isKey[string(name)] && !looksNumeric(name) }
	if areMutual(keys, lists) || share(slices.Concat(lists...), named) > 0.5 {
		proposals = append(proposals, adjacencyDoubt(plainShape-0.25))
	}
	return proposals
}

// proposeAdjacency raises a doubt if the first fields of the lines list each other.
func proposeAdjacency(keys [][]byte, lists [][][]byte) []proposal[reader] {
	if !areMutual(keys, lists) {
		return nil
	}
	return []proposal[reader]{adjacencyDoubt(doubtfulShape + 0.125)}
}

// adjacencyDoubt is never the best proposal, as that format has a reader of its own.
func adjacencyDoubt(score float64) proposal[reader] {
	return proposal[reader]{score: score, manner: "a vertex and then its neighbours", remedy: setting("format", formatAdjacency)}
}

// areMutual reports whether the keys differ, and nearly every one is in the lists of the keys in its own.
func areMutual(keys [][]byte, lists [][][]byte) bool {
	rowOf := map[string]int{}
	for i, key := range keys {
		rowOf[string(key)] = i
		if len(rowOf) <= i {
			return false
		}
	}
	links, mutual := 0, 0
	for i, list := range lists {
		for _, name := range list {
			if other, ok := rowOf[string(name)]; ok {
				links++
				if other != i && slices.ContainsFunc(lists[other], func(back []byte) bool { return bytes.Equal(back, keys[i]) }) {
					mutual++
				}
			}
		}
	}
	return links > len(keys) && len(keys) > 3 && 10*mutual >= 9*links
}

// firstAndOthers returns the first field of each row, and the others without their padding.
func (s *sniffer) firstAndOthers() (firsts [][]byte, others [][][]byte) {
	firsts, others = make([][]byte, 0, len(s.rows)), make([][][]byte, 0, len(s.rows))
	for _, row := range s.rows {
		if len(row) > 0 {
			firsts, others = append(firsts, row[0]), append(others, withoutEmptyEnd(row[1:]))
		}
	}
	return firsts, others
}

// proposeFirstField scores the evidence that the first field of each line is unlike the others: a
// row number, the group's name, its size or its date.
func (s *sniffer) proposeFirstField(firsts [][]byte, lists [][][]byte) []proposal[reader] {
	rest := Options{Members: []string{"2-"}}
	if !slices.ContainsFunc(lists, func(list [][]byte) bool { return len(list) > 1 }) {
		return nil
	}
	others := slices.DeleteFunc(slices.Concat(lists...), func(field []byte) bool { return len(field) == 0 })
	ragged := slices.ContainsFunc(lists, func(list [][]byte) bool { return len(list) != len(lists[0]) })
	sizes := 0
	for i, first := range firsts {
		if string(first) == strconv.Itoa(len(lists[i])) {
			sizes++
		}
	}
	isDate := func(text []byte) bool { _, ok := parseISO(text); return ok }
	numbered, counts := startWithNumbers(s.rows)
	switch stem := stemOf(firsts[0]); {
	case extension(s.name) == ".gmt" && s.delimiters == "\t": // gene sets: a name, a description and the genes
		return s.headless(plainShape, "gene sets", "", "\t", Options{Members: []string{"3-"}, Group: "1"})
	case all(firsts, func(first []byte) bool { return string(first) == "[1]" }): // as R prints a vector
		rest.Group = noColumn
		return s.headless(plainShape, "a printed vector on each line", "", s.delimiters, rest)
	case sizes == len(firsts) && ragged && len(firsts) > 2:
		rest.Group = noColumn
		return s.headless(doubtfulShape+points(0.5, len(firsts) > 4), "a group's size and then its members", afterFirstField, s.delimiters, rest)
	case all(firsts, isDate) && !slices.ContainsFunc(others, isDate):
		rest.Time = "1"
		return s.headless(doubtfulShape+points(0.5, ragged), "a date and then members", "set time (--time) to 1 and members (--members) to 2-", s.delimiters, rest)
	case len(firsts) < 3:
	case numbered:
		named := share(others, looksNumeric) < 0.2
		return s.headless(1+points(0.5, counts && len(firsts) > 4 || named)+points(0.5, counts && named), "a row number and then members", afterFirstField, s.delimiters, rest)
	case !slices.ContainsFunc(others, func(other []byte) bool { return stemOf(other) == stem }) &&
		all(firsts, func(first []byte) bool { return len(first) > len(stem) && stemOf(first) == stem }) && len(setOf(firsts)) == len(firsts):
		score := doubtfulShape
		if inWordList(groupNames+groupInitials+"tid tx txn trans row set ", foldName(stem)) {
			score = likelyShape
		}
		return s.headless(score, "a group's name and then its members", afterFirstField, s.delimiters, rest)
	}
	return nil
}

// stemOf returns a name without the number that ends it.
func stemOf(name []byte) string { return strings.TrimRight(string(name), "0123456789") }

// startWithNumbers reports whether each row starts with a number of its own, and if they count up by one.
func startWithNumbers(rows [][][]byte) (numbered, counts bool) {
	seen, counts := map[uint64]bool{}, true
	for i, row := range rows {
		if len(row) == 0 {
			return false, false
		}
		n, ok := plainNumber(row[0])
		if !ok || seen[n] {
			return false, false
		}
		counts, seen[n] = counts && (i == 0 || seen[n-1]), true
	}
	return len(rows) > 0, counts
}
