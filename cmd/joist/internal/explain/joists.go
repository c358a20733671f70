package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// joist is a vertex that can stand in for members of the group.
type joist struct {
	name    string
	sides   int   // the members that it can stand in for; a joist has all
	weakest int64 // the least trussness among the cells that this gives
	closers int   // the interactions that hold both it and the group
}

// joists returns the group's joists: first those that hold it at its trussness, the most often closed
// first, and then the others, by how near they come.
func (f *groups) joists(s *section) []*joist {
	byName := map[string]*joist{}
	for _, c := range f.bySize[len(s.Names)] {
		for _, name := range s.others(c.names) {
			j := cmp.Or(byName[name], &joist{name: name, weakest: math.MaxInt64})
			j.sides, j.weakest, byName[name] = j.sides+1, min(j.weakest, c.trussness), j
		}
	}
	joists := slices.DeleteFunc(slices.Collect(maps.Values(byName)), func(j *joist) bool { return j.sides < len(s.Names) })
	if source := s.source(); source != nil {
		for _, j := range joists {
			j.closers = source.partners[j.name]
		}
	}
	level := f.own.trussness
	slices.SortFunc(joists, func(a, b *joist) int {
		return cmp.Or(cmp.Compare(min(b.weakest, level), min(a.weakest, level)), cmp.Compare(b.closers, a.closers),
			cmp.Compare(b.weakest, a.weakest), cmp.Compare(a.name, b.name))
	})
	return joists
}

func (f *groups) writeJoists(s *section) {
	joists, source, level := f.joists(s), s.source(), f.own.trussness
	if len(joists) == 0 && f.own.support == 0 {
		return
	}
	holding := 0
	for holding < len(joists) && joists[holding].weakest >= level {
		holding++
	}
	noun := sizeNoun(len(s.Names))
	s.title("Joists: who can stand in for each member")
	if keepsAll(s) {
		s.sayf("It is held at %s by %s of its %s: those whose weakest other %s reaches %[1]s too.",
			whole(level), whole(holding), render.Count(len(joists), "joist"), noun)
	} else {
		s.sayf("Stage %s keeps only some %ss, so only %s can be shown; keep: all gives every one.", s.table.Stage, noun, render.Count(len(joists), "joist"))
	}
	header := []string{"weakest", "holds it", "vertex"}
	if source != nil {
		header = append(header, "closed by")
	}
	var rows [][]string
	for i, j := range joists[:min(len(joists), 2*s.Limit)] {
		row := []string{whole(j.weakest), "no", j.name}
		if i < holding {
			row[1] = "yes"
		}
		if j.closers > 0 {
			row = append(row, render.Count(j.closers, source.noun()))
		} else if source != nil {
			row = append(row, "none: it is open")
		}
		rows = append(rows, row)
	}
	s.list(1, header, rows, len(joists)-len(rows))
}
