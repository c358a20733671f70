package explain

import (
	"cmp"
	"maps"
	"slices"
)

// roles is the finding of a roles table.
type roles struct {
	own map[role]int64
	all map[role][]int64 // the count of every vertex that has the role
}

type role struct{ simplet, letter string }

func (f *roles) add(rows batch) {
	if f.own == nil {
		f.own, f.all = map[role]int64{}, map[role][]int64{}
	}
	simplets, letters, counts := rows.Column("simplet").Texts, rows.Column("role").Texts, rows.Column("count").Ints
	for row, name := range rows.Column("vertex").Texts {
		r := role{simplets[row], letters[row]}
		f.all[r] = append(f.all[r], counts[row])
		if name == rows.names[0] {
			f.own[r] = counts[row]
		}
	}
}

func (f *roles) hasSubject() bool { return len(f.own) > 0 }

func (f *roles) write(s *section) {
	s.title("Roles: its places in small shapes, best rank first")
	if !f.hasSubject() {
		s.sayf("It has none, as too few vertices are connected to it.")
		return
	}
	ranks := map[role]rank{}
	for r, count := range f.own {
		ranks[r] = rankOf(count, f.all[r])
	}
	ranked := slices.SortedFunc(maps.Keys(ranks), func(a, b role) int {
		return cmp.Or(cmp.Compare(ranks[a].last, ranks[b].last), cmp.Compare(f.own[b], f.own[a]), cmp.Compare(a.simplet, b.simplet), cmp.Compare(a.letter, b.letter))
	})
	var rows [][]string
	for _, r := range ranked[:min(len(ranked), s.Limit)] {
		rows = append(rows, []string{ranks[r].String(), whole(f.own[r]), r.letter + " in " + r.simplet, s.PlainName(r.simplet) + ": " + r.place()})
	}
	s.list(2, []string{"rank", "count", "role", "in words"}, rows, len(ranked)-len(rows))
}

// place says where in its simplet the role is.
func (r role) place() string {
	const spine = "on the shared edge"
	places := map[string]map[string]string{
		"AB AC":          {"A": "centre", "B": "end"},
		"AB BC AD":       {"A": "middle", "C": "end"},
		"AB AC AD":       {"A": "centre", "B": "leaf"},
		"AB AC BC AD":    {"A": "hub", "B": "far corner", "D": "tail"},
		"ABC AD":         {"A": "hub", "B": "far corner", "D": "tail"},
		"AB AC BC AD BD": {"A": spine, "C": "tip"},
		"ABC AD BD":      {"A": spine, "C": "closed tip", "D": "open tip"},
		"ABC ABD":        {"A": spine, "C": "tip"},
		"ABC AD BD CD":   {"A": "in it", "D": "outside it"},
		"ABC ABD CD":     {"A": "in both", "C": "in one"},
		"ABC ABD ACD":    {"A": "in all three", "B": "in two"},
	}
	return cmp.Or(places[r.simplet][r.letter], "corner")
}
