package explain

import (
	"maps"
	"slices"
)

// standing is the finding of a vertices table.
type standing struct {
	own map[int64]vertexRow // by size
	all map[int64][]int64   // by size: the trussness of every vertex
}

type vertexRow struct{ simplices, nontrivial, trussness int64 }

func (f *standing) add(rows batch) {
	if f.own == nil {
		f.own, f.all = map[int64]vertexRow{}, map[int64][]int64{}
	}
	sizes, trussness := rows.Column("size").Ints, rows.Column("trussness").Ints
	for row, name := range rows.Column("vertex").Texts {
		f.all[sizes[row]] = append(f.all[sizes[row]], trussness[row])
		if name == rows.names[0] {
			f.own[sizes[row]] = vertexRow{rows.Column("simplices").Ints[row], rows.Column("nontrivial").Ints[row], trussness[row]}
		}
	}
}

func (f *standing) hasSubject() bool { return len(f.own) > 0 }

func (f *standing) write(s *section) {
	if !f.hasSubject() {
		return
	}
	s.title("Trussness: the highest among its groups, and the rank that gives it among all vertices")
	var rows [][]string
	for _, size := range slices.Sorted(maps.Keys(f.own)) {
		own := f.own[size]
		rows = append(rows, []string{whole(size), whole(own.simplices), whole(own.nontrivial), whole(own.trussness), rankOf(own.trussness, f.all[size]).String()})
	}
	s.list(5, []string{"size", "groups", "nontrivial", "trussness", "rank"}, rows, 0)
}
