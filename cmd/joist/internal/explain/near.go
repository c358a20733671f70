package explain

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// UnknownError says that the user asked about something that is not in the data.
type UnknownError string

func (e UnknownError) Error() string { return string(e) }

// CheckNames returns an UnknownError, which suggests near names, if some name is in none of the lists.
func CheckNames(names []string, labels ...[]string) error {
	isKnown := func(name string) bool {
		return slices.ContainsFunc(labels, func(list []string) bool { return slices.Contains(list, name) })
	}
	var faults []string
	for _, name := range names {
		if isKnown(name) {
			continue
		}
		fault := fmt.Sprintf("no vertex is named %q", name)
		words := strings.FieldsFunc(name, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
		if len(words) > 1 && !slices.ContainsFunc(words, func(word string) bool { return !isKnown(word) }) {
			fault += "; for a group, give each name as an argument of its own"
		} else if near := nearNames(name, labels); len(near) > 0 {
			fault += "; did you mean " + quoteAll(near) + "?"
		} else if i := slices.IndexFunc(labels, func(list []string) bool { return len(list) > 0 }); i >= 0 {
			fault += fmt.Sprintf(", or anything like it; the names are such as %q", labels[i][0])
		}
		faults = append(faults, fault)
	}
	if len(faults) > 0 {
		return UnknownError(strings.Join(faults, "\n"))
	}
	return nil
}

// nearNames returns the few labels that a name most likely meant, the likeliest first: those that differ in
// case or by a slip of typing, and then those that hold the name.
func nearNames(name string, labels [][]string) []string {
	const most = 5
	name = strings.ToLower(name)
	length := utf8.RuneCountInString(name)
	slips, distances := (length+1)/3, map[string]int{}
	for _, list := range labels {
		for _, label := range list {
			lower := strings.ToLower(label)
			longer := utf8.RuneCountInString(lower) - length
			if length > 0 && strings.Contains(lower, name) {
				distances[label] = min(longer, slips+1)
			} else if max(longer, -longer) <= slips {
				if distance := levenshtein.ComputeDistance(name, lower); distance <= slips {
					distances[label] = distance
				}
			}
		}
	}
	near := slices.SortedFunc(maps.Keys(distances), func(a, b string) int {
		return cmp.Or(cmp.Compare(distances[a], distances[b]), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	})
	// Of the slips, only the smallest are likely.
	near = slices.DeleteFunc(slices.Clone(near), func(label string) bool {
		return distances[label] > distances[near[0]] && !strings.Contains(strings.ToLower(label), name)
	})
	return near[:min(len(near), most)]
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	last := len(quoted) - 1
	if last == 0 {
		return quoted[0]
	}
	return strings.Join(quoted[:last], ", ") + " or " + quoted[last]
}
