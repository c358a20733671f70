package schemas

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Names returns the labels of a set, sorted bytewise.
func (t *Table) Names(column, row int) []string {
	set := t.Columns[column].Sets.At(row)
	names := make([]string, len(set))
	for i, v := range set {
		names[i] = t.Labels[v]
	}
	slices.Sort(names)
	return names
}

// Text returns a value without loss, and "" for null. A set is its names with spaces between. A name
// that holds a separator, or starts like a comment or a formula, stands in double quotes. A timestamp
// is in UTC, as in 2024-03-25T14:30:00Z.
func (t *Table) Text(column, row int) string {
	values := &t.Columns[column]
	if values.IsNull(row) {
		return ""
	}
	switch t.Schema.Fields[column].Kind {
	case Int:
		if t.Schema.Fields[column].Timestamp {
			return time.Unix(values.Ints[row], 0).UTC().Format(time.RFC3339)
		}
		return strconv.FormatInt(values.Ints[row], 10)
	case Float:
		if x := values.Floats[row]; x == float64(int64(x)) {
			return strconv.FormatInt(int64(x), 10)
		}
		return strconv.FormatFloat(values.Floats[row], 'g', -1, 64)
	case Bool:
		return strconv.FormatBool(values.Bools[row])
	case Text:
		return values.Texts[row]
	default:
		names := t.Names(column, row)
		for i, name := range names {
			if needsQuotes(name) {
				names[i] = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
			}
		}
		return strings.Join(names, " ")
	}
}

func needsQuotes(name string) bool {
	return name == "" || strings.ContainsAny(name[:1], "#=+-@") ||
		strings.ContainsFunc(name, func(r rune) bool { return unicode.IsSpace(r) || r == '"' || r == ',' || r == ';' })
}
