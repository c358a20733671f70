package formats

import (
	"bytes"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// outcomeCheck is what is needed to judge a reading by all the rows that it gave, and not only by
// the first ones, from which it was inferred.
type outcomeCheck struct {
	inferred  bool   // some rows came from lines or tables, rather than from a format with a syntax of its own
	lines     bool   // some came from lines of groups
	continues bool   // earlier polls gave rows too
	resumed   bool   // they may be only the end of a file
	calendar  string // the time column, if its name is that of dates
	unused    []*unusedColumn
}

// roundedID is how a spreadsheet saves a long number that it shows in a narrow column, and how a program
// prints one that it holds as a float. With neither a point nor a plus, it is as likely a code such as 4E15.
var roundedID = lazyRegexp(`^\d([.,]\d+[eE]\+?|[eE]\+)\d\d$|^\d\.\d+E[7-9]$`)

func isRoundedID[T string | []byte](name T) bool {
	return len(name) > 4 && (name[1] == '.' || name[1] == ',' || name[2] == '+') && name[0]-'0' <= 9 && roundedID().MatchString(string(name))
}

const roundedNotice = "%s looks like an id that a spreadsheet or a program rounded to scientific notation, so different ids may have merged; export the column as text"

// checkOutcome returns a notice for each sign that the input was misread.
func (b *builder) checkOutcome(rows tally) []string {
	if !b.check.inferred || rows.rows == 0 {
		return nil
	}
	var found findings
	found.note(b.checkSizes(rows))
	if b.labels.hasText {
		found.note(b.checkNames())
		found.note(b.checkStrays())
	}
	found.note(b.checkSizeLine(rows.firstRow))
	found.note(b.checkUnused())
	found.note(b.checkSerialDays())
	if rows.roundedName != "" {
		found.note(fmt.Sprintf("the group "+roundedNotice, cell.Quote(rows.roundedName)))
	}
	return found.notices
}

// checkSizes reports groups that join nothing: nearly all have one member, or no name recurs.
func (b *builder) checkSizes(read tally) string {
	// A few new rows may be anything.
	const many = 20
	rows, lone := read.rows, read.lone
	if rows < many && (b.check.resumed || b.message > 0 || b.check.continues) {
		return ""
	}
	remedy := "check members (--members), group (--group) and separator (--separator)"
	if b.check.lines {
		remedy = "check delimiter (--delimiter); each group must be on one line"
	}
	switch {
	case 10*lone >= 9*rows && (rows > 1 || len(b.warnings) > 0):
		return fmt.Sprintf("nearly all groups have one member (%d of %d); if that is wrong, %s", lone, rows, remedy)
	case rows >= many && b.message == 0 && !b.check.resumed && !b.check.continues && 100*b.labels.len() >= 98*read.members:
		return "nearly all names occur once, so the groups hardly overlap; if that is wrong, " + remedy
	}
	return ""
}

// checkNames reports names that seem to hold more than a name.
func (b *builder) checkNames() string {
	var listed, bracketed, counted, split nameTally
	var valued valueTally
	for name := range b.labels.all() {
		switch {
		case isRoundedID(name):
			return fmt.Sprintf("the name "+roundedNotice, cell.Quote(name))
		case !hasPunctuation(name):
		case bytes.IndexByte(name, '\x1b') >= 0:
			return "the name " + cell.Quote(name) + " holds a terminal's codes, which make it another name; save the file without colours"
		case holdsBrackets(name):
			bracketed.add(name)
		case quantity().Match(name):
			at := bytes.LastIndexAny(name, "=:")
			valued.add(name, at)
			if b.labels.has(string(name[:at])) {
				counted.add(name)
			}
		default:
			parts := bytes.FieldsFunc(name, func(r rune) bool {
				return r == ';' || r == '|' || r == ',' || r == '\t' || r == '；' || r == '，' || r == '、'
			})
			if len(parts) == 1 {
				parts = bytes.Split(name, []byte("::"))
			}
			if len(parts) > 1 && all(parts, func(part []byte) bool { return b.labels.has(string(cell.Trim(part))) }) {
				split.add(name)
			} else if !bytes.Contains(name, []byte("::")) && (len(parts) > 2 || len(parts) == 2 && !bytes.Contains(name, []byte(", "))) {
				listed.add(name)
			}
		}
	}
	option := "separator (--separator)"
	if b.check.lines {
		option = "delimiter (--delimiter)"
	}
	switch names := b.labels.len(); {
	case b.options.Separator == noColumn:
	case counted.count > 0:
		return counted.describe() + countedNotice
	case 2*valued.count > names && valued.areValues():
		return valued.describe() + countedNotice
	case bracketed.count > 0 && (50*bracketed.count >= names || bytes.Contains(bracketed.first, []byte("@"))):
		return bracketed.describe() + " has brackets or quotes, as a part of a list or a mail header would; if it is one, set " + option
	case split.count > 0:
		return split.describe() + " is made of other names; if it is a list, set " + option
	case 4*listed.count >= names && listed.count > 1:
		return listed.describe() + " holds another separator; if it is a list, set " + option
	}
	return ""
}

// checkStrays reports names that are unlike the others, as a mark, a remark or a weight is among members.
func (b *builder) checkStrays() string {
	var marks, words, cased nameTally
	for name := range b.labels.all() {
		if !slices.ContainsFunc(name, func(c byte) bool { return c-'0' > 9 }) {
			continue
		}
		words.add(name)
		switch {
		case isMarkOnly(name) || len(name) == len("Jr.") && name[2] == '.' && isNameSuffix(name):
			marks.add(name)
		case bytes.IndexByte(name, '@') > 0 && bytes.ContainsFunc(name, unicode.IsUpper) && b.labels.has(string(bytes.ToLower(name))):
			cased.add(name)
		}
	}
	const remedy = "; if it is no member, take it out, or set members (--members) or separator (--separator)"
	switch {
	case marks.count > 0:
		return marks.describe() + " looks like a mark or a label, and not like a name" + remedy
	case cased.count > 0:
		return cased.describe() + " is also there in lower case, and counts as another vertex; if it is one address, write it in one way"
	case words.count > 0 && 50*words.count <= b.labels.len() && b.check.lines:
		return words.describe() + " is no whole number, unlike nearly all the others, so it may be a header, a weight or a remark" + remedy
	}
	return ""
}

var markOnly = lazyRegexp(`^([[:punct:]]+|-[12]|\[+\d+\]+|\w+:)$`)

// isMarkOnly recognises punctuation, the -1 that ends a set, R's [1], and a label such as "team:".
func isMarkOnly(name []byte) bool {
	last := name[len(name)-1]
	return (name[0] == '-' || last < utf8.RuneSelf && !unicode.IsLetter(rune(last)) && last-'0' > 9) && markOnly().Match(name)
}

// checkSizeLine reports a first line that counts the vertices and the lines below it.
func (b *builder) checkSizeLine(first []uint32) string {
	if !b.check.lines || b.check.resumed || b.check.continues || b.rows() < 4 || len(first) != 2 {
		return ""
	}
	var sizes [2]int
	for i, vertex := range first {
		n, _ := plainNumber(b.labels.at(vertex)) // zero counts nothing
		sizes[i] = int(n)
	}
	at := slices.Index(sizes[:], b.rows()-1)
	if extra := b.labels.len() - sizes[1-max(at, 0)]; at < 0 || extra < 0 || extra > 2 {
		return ""
	}
	return "the first line was read as a group, but its numbers are those of the vertices and of the lines below it; if it is a header, set header (--header) to true"
}

// checkSerialDays reports dates that a spreadsheet saved as its count of days since 1900.
func (b *builder) checkSerialDays() string {
	const year1970, year2050 = 25_569, 54_789
	if b.check.calendar == "" || b.locale.times != timesAsNumbers {
		return ""
	}
	if times := b.allTimes; !times.known || times.oldest < year1970 || times.newest >= year2050 {
		return ""
	}
	return fmt.Sprintf("the column %s holds numbers such as %d, which were kept as they are; if they are a spreadsheet's dates, format them as dates and export again",
		cell.Quote(b.check.calendar), b.allTimes.oldest)
}

const totalNotice = "this row looks like a total, but was read as data; if it is one, take it out"

// isTotalWord recognises what starts the last row of a report. It is quick to say no, as it sees every row.
func isTotalWord(text []byte) bool {
	if len(text) < len("Sum") || len(text) > len("Gesamtergebnis:") {
		return false
	}
	switch uint16(text[0]|' ')<<8 | uint16(text[1]|' ') {
	case 't'<<8 | 'o', 's'<<8 | 'u', 'g'<<8 | 'r', 'g'<<8 | 'e':
		return inWordList(" total totals totale totaal subtotal grandtotal totalgeneral sum summe gesamt gesamtergebnis ", foldName(string(text)))
	}
	return string(text) == "合計" || string(text) == "合计" || string(text) == "总计"
}

// isTotal recognises a row with such a word and then nothing but amounts.
func isTotal(fields [][]byte) bool {
	for len(fields) > 0 && len(fields[0]) == 0 {
		fields = fields[1:]
	}
	return len(fields) > 0 && isTotalWord(fields[0]) && all(fields[1:], func(field []byte) bool {
		first, _ := utf8.DecodeRune(field)
		return !unicode.IsLetter(first)
	})
}

// nameTally counts the names of a kind, and keeps the first.
type nameTally struct {
	first []byte
	count int
}

func (e *nameTally) add(name []byte) {
	if e.count == 0 {
		e.first = bytes.Clone(name)
	}
	e.count++
}

func (e *nameTally) describe() string {
	if e.count == 1 {
		return "the name " + cell.Quote(e.first)
	}
	return fmt.Sprintf("the name %s, like %s,", cell.Quote(e.first), plural(e.count-1, "other"))
}

const countedNotice = " may end in a count or a quantity, which makes it another name; take those off"

var quantity = lazyRegexp(`^[^=:]+[=:]-?\d+(\.\d+)?([eE][-+]?\d+)?$`)

// valueTally counts the names that end in a number, as libsvm's "12:1" and "user:7" both do.
type valueTally struct {
	nameTally
	stems, values map[string]bool // of the first names
	wordy         bool            // some stem is no number
}

// add takes a name and the place of its mark.
func (v *valueTally) add(name []byte, at int) {
	const enough = 1000
	if v.count == 0 {
		v.stems, v.values = map[string]bool{}, map[string]bool{}
	}
	v.nameTally.add(name)
	if v.count <= enough {
		v.stems[string(name[:at])], v.values[string(name[at+1:])] = true, true
		v.wordy = v.wordy || !looksNumeric(name[:at])
	}
}

// areValues tells names with values from ids with prefixes, which are words and are fewer than their numbers.
func (v *valueTally) areValues() bool { return !v.wordy || len(v.stems) > len(v.values) }

// suspicious marks the bytes without which a name needs no closer look. The last two start 、 and ；.
var suspicious = [256]bool{';': true, '|': true, ',': true, '\t': true, '[': true, ']': true, '{': true, '}': true, '(': true, ')': true,
	'<': true, '\'': true, '"': true, '=': true, ':': true, '\x1b': true, 0xe3: true, 0xef: true}

func hasPunctuation(name []byte) bool {
	return slices.ContainsFunc(name, func(c byte) bool { return suspicious[c] })
}

// holdsBrackets recognises a whole printed list, a piece of one, and a mailbox with its display name.
func holdsBrackets(name []byte) bool {
	first, last := name[0], name[len(name)-1]
	unbalanced := func(open, closed string) bool {
		return bytes.Count(name, []byte(open)) != bytes.Count(name, []byte(closed))
	}
	return unbalanced("[", "]") || unbalanced("{", "}") || unbalanced("(", ")") || len(name) > 2 && first == '\'' && (last == '\'' || bytes.Contains(name, []byte("': "))) ||
		(first == '[' || first == '{') && isBracketed(name) && bytes.ContainsAny(name, `,'" `) || last == '>' && bytes.IndexByte(name, '@') > 0
}
