package formats

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/encoding/htmlindex"
)

// The formats. Those after formatTable are the kinds of table.
const (
	formatAuto    = "auto"
	formatGroups  = "groups"
	formatEdges   = "edges"
	formatBenson  = "benson"
	formatHIF     = "hif"
	formatGML     = "gml"
	formatMatrix  = "mtx"
	formatTable   = "table"
	formatCSV     = "csv"
	formatJSONL   = "jsonl"
	formatJSON    = "json"
	formatExcel   = "xlsx"
	formatParquet = "parquet"
	formatArrow   = "arrow"
)

// noColumn, as Options.Group, Time or Weight, leaves out a column that would otherwise be used.
const noColumn = "none"

// Options says how to read an input. The zero value works everything out from the data.
type Options struct {
	// Format is auto, groups, edges, table, benson, hif, gml, mtx, graphml, node-link, pajek, hmetis, metis, adjlist or mbox.
	Format string
	// Members, Group, Time and Weight choose a table's columns, by name or by position from 1.
	// The last three may be "none".
	Members             []string
	Group, Time, Weight string
	// GroupAlso has further columns that a group's rows share, and Clock the column with the time of day.
	GroupAlso []string
	Clock     string
	// Where keeps only the rows whose cell in each of its columns is one of that column's values.
	Where map[string][]string
	// Partition names the column that divides the interactions. Their table then has it last, as "partition".
	Partition string
	// Header says whether the first row names the columns; nil leaves it to the data.
	Header *bool
	// Delimiter stands between the fields of a line, and Separator between the members within one
	// cell. Each is its characters, "tab", "space" or "none"; Separator may also be "newline",
	// "addresses" for mail headers, or "authors" or "scopus" for bibliographies.
	Delimiter, Separator string
	// Hashtags says that #word at the start of a line of groups is a name, and starts no comment.
	Hashtags bool
	// Encoding names the character set of text that is not UTF-8, UTF-16 or Windows-1252.
	Encoding string
	// DateOrder is "dmy" or "mdy", and Decimal "point" or "comma".
	DateOrder, Decimal string
	// Sheet names the sheet of a workbook, the key of the rows in a JSON document, or the network of a Pajek project.
	Sheet string
	// SkipBadRows sends a row that cannot be read to the rejects, instead of failing.
	SkipBadRows bool
	// Times makes bad rows of those that a window could not use.
	Times TimeRule
	// Earlier is Batch.Settled of the messages before these. A Source keeps its own in its cursor.
	Earlier string

	// source is how the source's earlier input was read. A builder sets it in its own copy.
	source *sourceReading
}

// ReadingKey is the same for two Options under which a source's settled reading, order of dates and
// decimal mark hold alike. It leaves out what only chooses among the rows. Cursors store it.
func (o Options) ReadingKey() uint32 {
	text, _ := json.Marshal([]any{ // only text and booleans
		o.Format, o.Members, o.Group, append([]string{}, o.GroupAlso...), o.Time, o.Clock, o.Weight, slices.Sorted(maps.Keys(o.Where)), o.Partition,
		o.Header, o.Delimiter, o.Separator, o.Hashtags, o.Encoding, o.DateOrder, o.Decimal, o.Sheet,
	})
	return checksum(0, text) | 1
}

// Check reports options that no input could satisfy.
func (o Options) Check() error {
	known := []string{"", formatAuto, formatGroups, formatEdges, formatTable, formatBenson, formatHIF, formatGML, formatMatrix,
		formatGraphML, formatNodeLink, formatPajek, formatHMETIS, formatMETIS, formatAdjacency, formatMail}
	if !slices.Contains(known, o.Format) {
		return fmt.Errorf("format %q is not one of %s", o.Format, strings.Join(known[1:], ", "))
	}
	if !isMark(o.Delimiter) || strings.ContainsAny(characterOf(o.Delimiter), "\r\n") {
		return fmt.Errorf("delimiter %q must be tab, space, none, or the characters themselves, which cannot be a word or hold a quote", o.Delimiter)
	}
	if !isMark(o.Separator) && !isListSyntax(o.Separator) {
		return fmt.Errorf("separator %q must be tab, space, newline, none, addresses, authors, scopus, or the characters themselves, which cannot be a word or hold a quote", o.Separator)
	}
	if o.Encoding != "" {
		if _, err := htmlindex.Get(o.Encoding); err != nil {
			return fmt.Errorf("encoding %q is not known; use a name such as utf-8, utf-16le, windows-1251 or shift_jis", o.Encoding)
		}
	}
	if o.namesColumns() && !o.detects() && !takesColumns(o.Format) {
		return fmt.Errorf("members and group name the columns of a table, but format is %s; remove one or the other", o.Format)
	}
	if o.Group != "" && slices.ContainsFunc(o.Members, func(name string) bool { return strings.EqualFold(name, o.Group) }) {
		return errors.New("group and members name the same column; group is what the rows share, such as an order number")
	}
	return nil
}

// isMark reports whether an option can stand between names. A word is more likely a mistake, such as "comma".
func isMark(option string) bool {
	mark := characterOf(option)
	isWord := len(mark) > 1 && strings.TrimFunc(mark, unicode.IsLetter) == ""
	return option == noColumn || !isWord && !strings.Contains(mark, `"`)
}

func (o Options) detects() bool { return o.Format == "" || o.Format == formatAuto }

func (o Options) namesColumns() bool { return len(o.Members) > 0 || choosesColumn(o.Group) }

func (o Options) wantsHeader() bool { return o.Header != nil && *o.Header }

func (o Options) forbidsHeader() bool { return o.Header != nil && !*o.Header }

// choosesColumn reports whether an option chooses a column.
func choosesColumn(option string) bool { return option != "" && option != noColumn }

// characterOf resolves the names of characters that are hard to type.
func characterOf(option string) string {
	switch option {
	case "tab", `\t`:
		return "\t"
	case "space":
		return " "
	case "newline":
		return "\n"
	}
	return option
}

// optionFor undoes characterOf.
func optionFor(characters string) string {
	switch characters {
	case "\t":
		return "tab"
	case " ":
		return "space"
	case "\n", "\v":
		return "newline"
	}
	return characters
}

// quotedOption shows a delimiter or a separator as the user would type it.
func quotedOption(characters string) string {
	option := optionFor(characters)
	if strings.TrimFunc(option, unicode.IsLetter) == "" {
		return option
	}
	return strconv.Quote(option)
}
