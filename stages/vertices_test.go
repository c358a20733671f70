package stages_test

import (
	"fmt"
	"maps"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func TestRolesOfATriangleWithATail(t *testing.T) {
	got := newProject(t).write("groups.txt", "ann bob cy\ncy dee\nlone\n").run(facetsOfGroups + `
- {id: four, type: roles, from: facets}
- {id: three, type: roles, from: facets, size: 3}
`)
	sameRows(t, got.rows("four"), []string{"cy|ABC AD|A|1", "ann|ABC AD|B|1", "bob|ABC AD|B|1", "dee|ABC AD|D|1"})
	sameRows(t, got.rows("three"), []string{
		"ann|ABC|A|1", "bob|ABC|A|1", "cy|ABC|A|1", "cy|AB AC|A|2", "ann|AB AC|B|1", "bob|AB AC|B|1", "dee|AB AC|B|2",
	})
}

func TestRolesThatCannotBeCounted(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b c\n")
	got := p.run(facetsOfGroups + "\n- {id: roles, type: roles, from: facets}")
	if !strings.Contains(got.notices(), "no 4 vertices are connected") || got.table("roles").Len() != 0 {
		t.Errorf("got the rows %q and the notices %q", got.rows("roles"), got.notices())
	}
	p.refuses(facetsOfGroups+"\n- {id: roles, type: roles, from: facets, max_work: 1}", "max_work is 1", "filter")
	p.refuses(facetsOfGroups+"\n- {id: roles, type: roles, from: facets, size: 5}", "at most 4")
}

// The hub is written in the first block of vertices, and its leaves fill more.
func TestRolesOfALargeStar(t *testing.T) {
	const leaves = 5000
	var text strings.Builder
	want := []string{fmt.Sprint("hub|AB AC AD|A|", int64(leaves*(leaves-1)*(leaves-2)/6))}
	for leaf := range leaves {
		fmt.Fprintf(&text, "hub leaf%d\n", leaf)
		want = append(want, fmt.Sprintf("leaf%d|AB AC AD|B|%d", leaf, (leaves-1)*(leaves-2)/2))
	}
	sameRows(t, newProject(t).write("groups.txt", text.String()).run(facetsOfGroups+"\n- {id: roles, type: roles, from: facets}").rows("roles"), want)
}

// bruteForceVertices peels the subsets of the groups straight from the definitions, and sums them up.
func bruteForceVertices(groups []uint16, size int, onlyNontrivial bool) (rows []string) {
	bounds := map[uint16]int{}
	for _, group := range groups {
		for subset := group; subset != 0; subset = (subset - 1) & group {
			if bits.OnesCount16(subset) == size {
				bounds[subset] = max(bounds[subset], bits.OnesCount16(group)-size)
			}
		}
	}
	left, trussness := maps.Clone(bounds), map[uint16]int{}
	joists := func(simplex uint16) (count int) {
		for w := range 16 {
			whole := simplex>>w&1 == 0
			for u := range 16 {
				_, isLeft := left[simplex&^(1<<u)|1<<w]
				whole = whole && (simplex>>u&1 == 0 || isLeft)
			}
			if whole {
				count++
			}
		}
		return count
	}
	for k := 0; len(left) > 0; {
		before := len(left)
		for simplex := range left {
			if joists(simplex) <= k {
				trussness[simplex] = k
				delete(left, simplex)
			}
		}
		if len(left) == before {
			k++
		}
	}
	for v := range 16 {
		var simplices, nontrivial, highest int
		for simplex, level := range trussness {
			if simplex>>v&1 == 0 || onlyNontrivial && level == bounds[simplex] {
				continue
			}
			simplices, nontrivial, highest = simplices+1, nontrivial+min(level-bounds[simplex], 1), max(highest, level)
		}
		if simplices > 0 {
			rows = append(rows, fmt.Sprintf("v%d|%d|%d|%d|%d", v, size, simplices, nontrivial, highest))
		}
	}
	return rows
}

// Each window is a random complex of its own.
func TestVerticesAndRolesByWindowAgainstBruteForce(t *testing.T) {
	random, byTime := rand.New(rand.NewPCG(17, 0)), map[int]string{}
	var all, nontrivial []string
	for window := range 30 {
		order, groups, lines := 5+random.IntN(8), make([]uint16, 1+random.IntN(30)), []string(nil)
		for i := range groups {
			var line string
			for _, v := range random.Perm(order)[:1+random.IntN(5)] {
				groups[i], line = groups[i]|1<<v, line+" v"+strconv.Itoa(v)
			}
			lines = append(lines, line)
		}
		byTime[window] = strings.Join(lines, ",")
		for size := 2; size <= 4; size++ {
			for _, row := range bruteForceVertices(groups, size, false) {
				all = append(all, fmt.Sprint(row, "|", window))
			}
			for _, row := range bruteForceVertices(groups, size, true) {
				nontrivial = append(nontrivial, fmt.Sprint(row, "|", window))
			}
		}
	}
	got := newProject(t).write("meetings.jsonl", meetings(byTime)).run(`
- {id: input, type: ingest, path: meetings.jsonl}
- {id: windows, type: window, from: input, every: 1}
- {id: facets, type: reduce, from: windows}
- {id: supports, type: support, from: facets, max_size: 4}
- {id: trussness, type: peel, from: supports}
- {id: tight, type: peel, from: supports, keep: nontrivial}
- {id: all, type: vertices, from: trussness}
- {id: nontrivial, type: vertices, from: tight}
- {id: roles, type: roles, from: facets}
- {id: counts, type: count, from: facets}
`)
	sameRows(t, got.rows("all"), all)
	sameRows(t, got.rows("nontrivial"), nontrivial)
	sameRows(t, sumsOfRoles(got.table("roles"), 4, "simplet", "window"), got.rows("counts", "simplet", "window", "count"))
}

// sumsOfRoles adds up the counts by some columns, and divides by the size.
func sumsOfRoles(roles *schemas.Table, size int64, columns ...string) (rows []string) {
	sums := map[string]int64{}
	for row, count := range roles.Column("count").Ints {
		var key string
		for _, column := range columns {
			key += roles.Text(roles.Schema.Index(column), row) + "|"
		}
		sums[key] += count
	}
	for key, sum := range sums {
		rows = append(rows, key+big.NewRat(sum, size).RatString())
	}
	return rows
}

func TestPublicRolesSumToSizeTimesCount(t *testing.T) {
	type job struct {
		dataset string
		size    int64
	}
	want := map[job][]string{}
	for _, row := range expected(t, "counts.tsv") {
		if size, _ := strconv.ParseInt(row["size"], 10, 64); size == 3 || size == 4 {
			want[job{row["dataset"], size}] = append(want[job{row["dataset"], size}], row["simplet"]+"|"+row["count"])
		}
	}
	if len(want) == 0 {
		t.Fatal("counts.tsv has no counts of size 3 or 4")
	}
	for j, rows := range want {
		t.Run(fmt.Sprint(j.dataset, "/", j.size), func(t *testing.T) {
			got := newProject(t).run(publicFacets(t, "", j.dataset) + fmt.Sprintf("- {id: roles, type: roles, from: facets, size: %d}", j.size))
			sameRows(t, sumsOfRoles(got.table("roles"), j.size, "simplet"), rows)
		})
	}
}
