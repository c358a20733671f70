package explain

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// interactions is the finding of a table of interactions, or of facets.
type interactions struct {
	areFacets bool
	// near holds the sets that lack at most one of a group's names, or that hold a vertex.
	near     map[string]*memberSet   // by key
	nearWith map[string][]*memberSet // the same, by member
	// The rest is of the rows that hold all of the names.
	count, timed int
	first, last  int64
	dated        bool
	partners     map[string]int
}

// memberSet is the interactions that have the same members.
type memberSet struct {
	names      []string // sorted
	count      int
	hasSubject bool
}

func (f *interactions) add(rows batch) {
	if f.near == nil {
		f.near, f.nearWith, f.partners = map[string]*memberSet{}, map[string][]*memberSet{}, map[string]int{}
	}
	column, timeColumn := max(rows.Schema.Index("members"), rows.Schema.Index("simplex")), rows.Schema.Index("time")
	sets := rows.Columns[column].Sets
	for row := range sets.Len() {
		shared := rows.shared(sets.At(row))
		if shared < max(len(rows.names)-1, 1) {
			continue
		}
		names := rows.Names(column, row)
		key := fmt.Sprintf("%q", names)
		if f.near[key] == nil {
			f.near[key] = &memberSet{names: names, hasSubject: shared == len(rows.names)}
			for _, name := range names {
				f.nearWith[name] = append(f.nearWith[name], f.near[key])
			}
		}
		f.near[key].count++
		if shared < len(rows.names) {
			continue
		}
		f.count++
		for _, name := range names {
			f.partners[name]++
		}
		if timeColumn >= 0 && !rows.Columns[timeColumn].IsNull(row) {
			f.addTime(rows.Columns[timeColumn].Ints[row], rows.Schema.Fields[timeColumn].Timestamp)
		}
	}
}

func (f *interactions) addTime(t int64, dated bool) {
	if f.timed == 0 {
		f.first, f.last, f.dated = t, t, dated
	}
	f.first, f.last, f.timed = min(f.first, t), max(f.last, t), f.timed+1
}

func (f *interactions) hasSubject() bool { return f.count > 0 }

// holding counts the rows that hold all of some names, which lack at most one of the subject's.
func (f *interactions) holding(names []string) (count int) {
	rarest := slices.MinFunc(names, func(a, b string) int { return cmp.Compare(len(f.nearWith[a]), len(f.nearWith[b])) })
	for _, set := range f.nearWith[rarest] {
		if !slices.ContainsFunc(names, func(name string) bool { return !sortedHas(set.names, name) }) {
			count += set.count
		}
	}
	return count
}

func sortedHas(names []string, name string) bool {
	_, found := slices.BinarySearch(names, name)
	return found
}

// noun is what a row is called.
func (f *interactions) noun() string {
	if f.areFacets {
		return "facet"
	}
	return "interaction"
}

// closestFirst orders names by how often they met the subject, and then most of it. A nil finding leaves them as they are.
func (f *interactions) closestFirst(names []string) []string {
	if f != nil {
		slices.SortStableFunc(names, func(a, b string) int {
			return cmp.Or(cmp.Compare(f.partners[b], f.partners[a]), cmp.Compare(len(f.nearWith[b]), len(f.nearWith[a])))
		})
	}
	return names
}

func (f *interactions) write(s *section) {
	if source := s.source(); f.areFacets && source != nil && !source.areFacets {
		return // the interactions say more
	}
	if f.areFacets {
		s.title("Facets: the interactions that no other contains")
	} else {
		s.title("Interactions")
	}
	if f.count == 0 {
		s.sayf("%s", s.pronoun("It is in none.", "None holds them all."))
		return
	}
	partners := f.closestFirst(s.others(slices.Sorted(maps.Keys(f.partners))))
	others := "no others"
	if len(partners) > 0 {
		others = render.Count(len(partners), "other")
	}
	s.sayf("%s in %s%s, with %s.", s.pronoun("It is", "They are together"), render.Count(f.count, f.noun()), f.span(), others)
	if !f.areFacets && len(partners) > 0 && f.partners[partners[0]] > 1 {
		partners = partners[:min(len(partners), s.Limit)]
		for i, name := range partners {
			partners[i] = name + " (" + whole(f.partners[name]) + ")"
		}
		s.sayf("Most often with %s.", strings.Join(partners, ", "))
	}
	if !s.isVertex() || f.areFacets {
		f.writeSets(s)
	}
}

func (f *interactions) span() string {
	first := timeText(f.first, f.dated)
	if !f.dated {
		first = "time " + first
	}
	switch {
	case f.timed == 0:
		return ""
	case f.first == f.last:
		return " at " + first
	default:
		return " from " + first + " to " + timeText(f.last, f.dated)
	}
}

// writeSets lists the sets that hold the subject: the commonest first, and then the largest, which gives the
// lower bound.
func (f *interactions) writeSets(s *section) {
	sets := slices.DeleteFunc(slices.Collect(maps.Values(f.near)), func(set *memberSet) bool { return !set.hasSubject })
	slices.SortFunc(sets, func(a, b *memberSet) int {
		return cmp.Or(cmp.Compare(b.count, a.count), cmp.Compare(len(b.names), len(a.names)), slices.Compare(a.names, b.names))
	})
	header, rows := []string{"times", "size", "with"}, [][]string(nil)
	for _, set := range sets[:min(len(sets), s.Limit)] {
		rows = append(rows, []string{whole(set.count), whole(len(set.names)), cmp.Or(render.ListNames(s.others(set.names)), "(no others)")})
	}
	if f.areFacets { // which occur once each
		header = header[1:]
		for i := range rows {
			rows[i] = rows[i][1:]
		}
	}
	s.list(len(header)-1, header, rows, len(sets)-len(rows))
}
