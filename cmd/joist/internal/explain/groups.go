package explain

import (
	"cmp"
	"maps"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// groups is the finding of a trussness table.
type groups struct {
	// bySize holds the cells with a vertex. For a group they are itself, its faces, and the cells of its size
	// that share a face with it.
	bySize map[int][]cell
	own    *cell
	sizes  map[int]bool  // all that the table has
	levels map[int64]int // how many cells of the group's size have each trussness
	holds  bool
}

type cell struct {
	names                          []string // sorted
	support, lowerBound, trussness int64
	met                            int // the interactions that hold it, once sortCells has counted them
}

func (f *groups) add(rows batch) {
	if f.bySize == nil {
		f.bySize, f.sizes, f.levels = map[int][]cell{}, map[int]bool{}, map[int64]int{}
	}
	column, k := rows.Schema.Index("simplex"), len(rows.names)
	supports, bounds := rows.Column("support").Ints, rows.Column("lower_bound").Ints
	lastSize := 0
	for row, trussness := range rows.Column("trussness").Ints {
		set := rows.Columns[column].Sets.At(row)
		size, shared := len(set), rows.shared(set)
		if size != lastSize {
			f.sizes[size], lastSize = true, size
		}
		if size == k {
			f.levels[trussness]++
		}
		if k == 1 && shared == 1 || k > 1 && size <= k && shared >= k-1 {
			c := cell{names: rows.Names(column, row), support: supports[row], lowerBound: bounds[row], trussness: trussness}
			f.bySize[size], f.holds = append(f.bySize[size], c), f.holds || shared == k
			if size == k && shared == k {
				f.own = new(c)
			}
		}
	}
}

func (f *groups) hasSubject() bool { return f.holds }

func (f *groups) write(s *section) {
	if s.isVertex() {
		f.writeStrongest(s)
		return
	}
	s.title("Trussness%s", measureNote(s))
	if f.own == nil {
		f.writeAbsence(s)
	} else {
		f.writeOwn(s)
	}
	f.writeFaces(s)
	if measure := s.option("support", "measure"); f.own != nil && measure != "rectangle" && measure != "hop" {
		f.writeJoists(s)
	}
}

func measureNote(s *section) string {
	if measure := s.option("support", "measure"); measure != "" && measure != "joist" {
		return ", by the " + measure + " measure"
	}
	return ""
}

// keepsAll reports whether the table has a row for every cell.
func keepsAll(s *section) bool {
	return s.option("peel", "keep") != "nontrivial" && s.option("peel", "top") == "" && s.option("peel", "top_levels") == ""
}

// sortCells puts the strongest first. Ties go to those that met most often, as support favours the hubs
// that everyone has met once.
func sortCells(cells []cell, source *interactions) {
	if source != nil {
		for i, c := range cells {
			cells[i].met = source.holding(c.names)
		}
	}
	slices.SortFunc(cells, func(a, b cell) int {
		return cmp.Or(cmp.Compare(b.trussness, a.trussness), cmp.Compare(b.met, a.met), cmp.Compare(b.support, a.support), slices.Compare(a.names, b.names))
	})
}

// writeFaces lists the group's subsets that have one name fewer.
func (f *groups) writeFaces(s *section) {
	size := len(s.Names) - 1
	faces := f.bySize[size]
	if len(faces) == 0 {
		return
	}
	s.title("Its %ss", sizeNoun(size))
	sortCells(faces, s.source())
	listCells(s, faces, 0, "members", func(names []string) []string { return names })
	for i := range s.Names {
		face := slices.Delete(slices.Clone(s.Names), size-i, size-i+1)
		if keepsAll(s) && !s.isBipartite() && !slices.ContainsFunc(faces, func(c cell) bool { return slices.Equal(c.names, face) }) {
			s.sayf("Never together: %s.", render.ListNames(face))
		}
	}
}

func (f *groups) writeStrongest(s *section) {
	s.title("Strongest groups%s", measureNote(s))
	var shown []cell
	hidden := 0
	for _, size := range slices.Sorted(maps.Keys(f.bySize)) {
		cells := f.bySize[size]
		sortCells(cells, s.source())
		shown, hidden = append(shown, cells[:min(len(cells), s.Limit)]...), hidden+max(len(cells)-s.Limit, 0)
	}
	switch {
	case len(shown) > 0:
		listCells(s, shown, hidden, "with", s.others)
	case keepsAll(s):
		s.sayf("It is in no group of the sizes that were peeled.")
	default:
		s.sayf("It is in none of the groups that stage %s keeps.", s.table.Stage)
	}
}

// listCells shows those names of each cell that choose returns.
func listCells(s *section, cells []cell, hidden int, heading string, choose func([]string) []string) {
	header, source := []string{"size", "trussness", "support", "lower_bound"}, s.source()
	if source != nil {
		header = append(header, source.noun()+"s")
	}
	rows := make([][]string, len(cells))
	for i, c := range cells {
		rows[i] = []string{whole(len(c.names)), whole(c.trussness), whole(c.support), whole(c.lowerBound)}
		if source != nil {
			rows[i] = append(rows[i], whole(c.met))
		}
		rows[i] = append(rows[i], render.ListNames(choose(c.names)))
	}
	s.list(len(header), append(header, heading), rows, hidden)
}

func (f *groups) writeOwn(s *section) {
	own, all, higher := f.own, 0, 0
	for level, count := range f.levels {
		all += count
		if level > own.trussness {
			higher += count
		}
	}
	among := render.Count(all, sizeNoun(len(own.names)))
	if !keepsAll(s) {
		among += " that stage " + s.table.Stage + " keeps"
	}
	s.sayf("Its trussness is %s and its support %s. That trussness is exceeded by %s of the %s.", whole(own.trussness), whole(own.support), whole(higher), among)
	switch {
	case measureNote(s) != "":
	case own.trussness > own.lowerBound:
		s.sayf("It is nontrivial: its largest interaction alone would give it %s.", whole(own.lowerBound))
	default:
		s.sayf("It is trivial: its largest interaction, of %s members, gives it that alone.", whole(int(own.lowerBound)+len(own.names)))
	}
}

// writeAbsence says why the group has no row.
func (f *groups) writeAbsence(s *section) {
	k, source := len(s.Names), s.source()
	neverMet := source != nil && !source.hasSubject() || keepsAll(s) && f.sizes[k]
	switch {
	case s.isBipartite():
		s.sayf("It has none, as an edge of the bipartite graph is one interaction and one of its members.")
	case neverMet && k > 2 && len(f.bySize[k-1]) == k:
		s.sayf("It has none, as it is an open %s: each of its %ss has met, but never all at once.", cmp.Or(map[int]string{3: "triangle"}[k], "joist"), sizeNoun(k-1))
	case neverMet:
		s.sayf("It has none, as they have never all met at once.")
	case keepsAll(s):
		s.sayf("Stage %s has peeled no group of %d; the joist measure does, with a max_size of %[2]d or more.", s.table.Stage, k)
	default:
		s.sayf("It is not among the groups that stage %s keeps.", s.table.Stage)
	}
}
