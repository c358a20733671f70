package explain

import (
	"cmp"
	"maps"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// communities is the finding of a communities table.
type communities struct {
	innermost map[int64]community // by number: those with the subject, less those known to hold another such
	outer     map[int64]bool
}

type community struct {
	number, size, low, high int64
	summit                  bool
	members                 []string
}

func (f *communities) add(rows batch) {
	if f.innermost == nil {
		f.innermost, f.outer = map[int64]community{}, map[int64]bool{}
	}
	column, parents := rows.Schema.Index("members"), rows.Column("parent")
	for row, number := range rows.Column("community").Ints {
		if rows.shared(rows.Columns[column].Sets.At(row)) < len(rows.names) {
			continue
		}
		if !parents.IsNull(row) {
			f.outer[parents.Ints[row]] = true
			delete(f.innermost, parents.Ints[row])
		}
		if !f.outer[number] {
			value := func(name string) int64 { return rows.Column(name).Ints[row] }
			f.innermost[number] = community{number, value("size"), value("k_min"), value("k_max"), rows.Column("summit").Bools[row], rows.Names(column, row)}
		}
	}
}

func (f *communities) hasSubject() bool { return len(f.innermost) > 0 }

func (f *communities) write(s *section) {
	s.title("Communities: the tightest that %s in", s.pronoun("it is", "they are all"))
	if !f.hasSubject() {
		s.sayf("There is none.")
		return
	}
	var rows [][]string
	shown := map[int64]int{} // by size
	for _, c := range slices.SortedFunc(maps.Values(f.innermost), func(a, b community) int {
		return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(b.high, a.high), cmp.Compare(len(b.members), len(a.members)), cmp.Compare(a.number, b.number))
	}) {
		shown[c.size]++
		if shown[c.size] > s.Limit {
			continue
		}
		summit := "no"
		if c.summit {
			summit = "yes"
		}
		rows = append(rows, []string{whole(c.size), rangeText(c.low, c.high), whole(len(c.members)), summit, render.ListNames(s.source().closestFirst(s.others(c.members)))})
	}
	s.list(3, []string{"size", "k", "vertices", "summit", "with"}, rows, len(f.innermost)-len(rows))
}
