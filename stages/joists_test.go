package stages_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// joistTruss is the main job, with more options for support and peel.
func joistTruss(path, supportOptions, peelOptions string) string {
	return fmt.Sprintf(`- {id: groups, type: ingest, path: %q}
- {id: facets, type: reduce, from: groups}
- {id: supports, type: support, from: facets, %s}
- {id: trussness, type: peel, from: supports, save: true, %s}
`, path, cmp.Or(supportOptions, "measure: joist"), cmp.Or(peelOptions, "keep: all"))
}

// The co-authors of Figure 1 and Table 1 in Preti, De Francisci Morales and Bonchi, "STruD".
func TestTableOneOfTheTrussPaper(t *testing.T) {
	got := newProject(t).write("papers.txt", "DC CF JK JL\nJL JK LB\nDH JL JK\nJK JL\nCF JK JL\n").run(
		joistTruss("papers.txt", "max_size: 4, save: true", "") + `- {id: levels, type: levels, from: trussness}
- {id: stats, type: stats, from: facets}
`)
	sameRows(t, got.rows("trussness", "simplex", "support", "trussness"), []string{
		"CF DC|2|2", "CF JK|2|2", "CF JL|2|2", "DC JK|2|2", "DC JL|2|2", "JK JL|4|2",
		"JK LB|1|1", "JL LB|1|1", "DH JK|1|1", "DH JL|1|1", "DH JK JL|0|0", "JK JL LB|0|0",
		"DC JK JL|1|1", "CF JK JL|1|1", "CF DC JL|1|1", "CF DC JK|1|1", "CF DC JK JL|0|0",
	})
	sameRows(t, got.rows("supports"), got.rows("trussness", "simplex", "size", "support", "lower_bound"))
	sameRows(t, got.rows("levels"), []string{"2|1|4", "2|2|6", "3|0|2", "3|1|4", "4|0|1"})
	sameRows(t, got.rows("stats"), []string{"6|10|6|3|4|1"})
}

func TestJoistsOfAGraphAreItsTriangles(t *testing.T) {
	got := newProject(t).write("groups.txt", "a b c\nc d\n").run(`- {id: groups, type: ingest, path: groups.txt}
- {id: edges, type: graph, from: groups}
- {id: supports, type: support, from: edges}
- {id: trussness, type: peel, from: supports}
`)
	sameRows(t, got.rows("trussness"), []string{"a b|2|1|0|1", "a c|2|1|0|1", "b c|2|1|0|1", "c d|2|0|0|0"})
}

// overlappingGroups has two components of small groups on few vertices, and large groups across them.
func overlappingGroups(random *rand.Rand) []string {
	lines := make([]string, 400)
	for i := range lines {
		size, among := 2+random.IntN(4), 11
		if i < 6 {
			size, among = 9+i/2, 24
		}
		for _, v := range random.Perm(among)[:size] {
			lines[i] += fmt.Sprintf("%c%d ", 'a'+i%2, v)
		}
	}
	return lines
}

type trussRow struct {
	text                   string
	labels                 []string
	size, bound, trussness int
}

// rankedRows parses the rows of a trussness table, and puts them in the order that top takes them in.
func rankedRows(rows []string) []trussRow {
	ranked := make([]trussRow, len(rows))
	for i, text := range rows {
		cells := strings.Split(text, "|")
		ranked[i] = trussRow{text: text, labels: strings.Fields(cells[0])}
		ranked[i].size, _ = strconv.Atoi(cells[1])
		ranked[i].bound, _ = strconv.Atoi(cells[3])
		ranked[i].trussness, _ = strconv.Atoi(cells[4])
	}
	slices.SortFunc(ranked, func(a, b trussRow) int {
		return cmp.Or(cmp.Compare(b.trussness, a.trussness), slices.Compare(a.labels, b.labels))
	})
	return ranked
}

func TestSelectionsAreThoseOfAFullRun(t *testing.T) {
	const sizes = "max_size: 6"
	random := rand.New(rand.NewPCG(7, 0))
	lines := overlappingGroups(random)
	full := rankedRows(newProject(t).write("groups.txt", strings.Join(lines, "\n")).run(joistTruss("groups.txt", sizes, "")).rows("trussness"))
	const tooSmallForCores = 24_000
	for _, c := range []struct {
		keep           string
		top, topLevels int
		memory         int64
	}{
		{"all", 0, 0, 0}, {"all", 0, 0, 200_000}, {"nontrivial", 0, 0, 0}, {"nontrivial", 0, 0, 200_000},
		{"all", 1, 0, 0}, {"all", 700, 0, 0}, {"all", 700, 0, 200_000}, {"all", 0, 2, 0}, {"all", 300, 3, 0},
		{"nontrivial", 20, 0, 0}, {"nontrivial", 0, 1, 0}, {"all", 0, 0, tooSmallForCores},
	} {
		options := "keep: " + c.keep
		if c.top > 0 {
			options += fmt.Sprint(", top: ", c.top)
		}
		if c.topLevels > 0 {
			options += fmt.Sprint(", top_levels: ", c.topLevels)
		}
		t.Run(fmt.Sprint(options, ", memory: ", c.memory), func(t *testing.T) {
			var want []string
			taken, levels := map[int]int{}, map[int][]int{}
			for _, row := range full {
				if c.keep == "nontrivial" && row.trussness == row.bound {
					continue
				}
				taken[row.size]++
				levels[row.size] = slices.Compact(append(levels[row.size], row.trussness))
				if (c.top == 0 || taken[row.size] <= c.top) && (c.topLevels == 0 || len(levels[row.size]) <= c.topLevels) {
					want = append(want, row.text)
				}
			}
			random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
			p := newProject(t).write("groups.txt", strings.Join(lines, "\n"))
			p.options.Threads, p.options.Memory = 1+random.IntN(3), c.memory
			got := p.run(joistTruss("groups.txt", sizes, options))
			sameRows(t, got.rows("trussness"), want)
			table := got.table("trussness")
			if c.top > 0 || c.topLevels > 0 {
				for i, row := range slices.SortedStableFunc(slices.Values(rankedRows(want)), func(a, b trussRow) int { return a.size - b.size }) {
					if text := table.Text(0, i); text != strings.Join(row.labels, " ") {
						t.Fatalf("row %d is %s, want %s", i, text, row.text)
					}
				}
			}
			if len(want) == 0 || c.memory > 0 && c.keep == "all" && !strings.Contains(got.notices(), "do not fit in memory at once") {
				t.Errorf("the case tests too little: %d rows, and the notices %q", len(want), got.notices())
			}
			if c.memory == tooSmallForCores && !strings.Contains(got.notices(), "peeled in shards") {
				t.Errorf("the case tests too little: the notices are %q", got.notices())
			}
		})
	}
}

func TestOneHugeGroup(t *testing.T) {
	var everyone strings.Builder
	for i := range 5000 {
		fmt.Fprint(&everyone, i, " ")
	}
	p := newProject(t).write("mail.txt", "a b\nb c\nc a\n"+everyone.String()+"\n")
	p.options.Memory = 4 << 30
	p.refuses(joistTruss("mail.txt", "", ""), "2.08e+10 simplices of size 3", "group of 5000 at", "mail.txt:4", "filter", "max_size", "--memory")
	got := p.run(joistTruss("mail.txt", "max_size: 6", "keep: nontrivial") + "- {id: stats, type: stats, from: facets}\n")
	sameRows(t, got.rows("trussness"), []string{"a b|2|1|0|1", "a c|2|1|0|1", "b c|2|1|0|1"})
	sameRows(t, got.rows("stats"), []string{"5003|12497503|20820835000|4|5000|2"})
}

func TestJoistOptionsThatCannotWork(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b\n")
	p.refuses(joistTruss("groups.txt", "min_size: 4", ""), "pipeline.yaml:5", "raise max_size")
	p.refuses(joistTruss("groups.txt", "hops: 3", ""), "hops does not apply")
	p.refuses(joistTruss("groups.txt", "weighting: min", ""), "joists have no weights")
	p.refuses(joistTruss("groups.txt", "", "top: 0"), "top must be at least 1")
}

func TestPublicStats(t *testing.T) {
	for _, want := range expected(t, "stats.tsv") {
		t.Run(want["dataset"], func(t *testing.T) {
			got := newProject(t).run(fmt.Sprintf(`- {id: groups, type: ingest, path: %q, save: true}
- {id: facets, type: reduce, from: groups}
- {id: stats, type: stats, from: facets}
`, dataset(t, want["dataset"])))
			sameRows(t, []string{strconv.Itoa(got.table("groups").Len())}, []string{want["interactions"]})
			for _, field := range got.table("stats").Schema.Fields {
				sameRows(t, got.rows("stats", field.Name), []string{want[field.Name]})
			}
		})
	}
}

// joistTotals gives the columns of joists.tsv from a trussness table.
func joistTotals(got outcome) []string {
	table := got.table("trussness")
	supports, bounds, trussness := table.Column("support").Ints, table.Column("lower_bound").Ints, table.Column("trussness").Ints
	var simplices, nontrivial, members [7]int64
	for row, size := range table.Column("size").Ints {
		simplices[size]++
		nontrivial[size] += min(trussness[row]-bounds[row], 1)
		members[size] += supports[row]
	}
	var totals []string
	for size, count := range simplices {
		if count > 0 {
			totals = append(totals, fmt.Sprint(size, count, nontrivial[size], members[size]/int64(size+1)))
		}
	}
	return totals
}

func nontrivialRows(got outcome) []string {
	table := got.table("trussness")
	bounds, trussness := table.Column("lower_bound").Ints, table.Column("trussness").Ints
	return textRows(table.Filter(func(row int) bool { return trussness[row] > bounds[row] }))
}

func TestPublicJoists(t *testing.T) {
	totals, levels, sizes := map[string][]string{}, map[string][]string{}, map[string]string{}
	for _, row := range expected(t, "joists.tsv") {
		name := row["dataset"]
		totals[name] = append(totals[name], strings.Join([]string{row["size"], row["simplices"], row["nontrivial"], row["joists"]}, " "))
		sizes[name] = "max_size: " + row["size"]
	}
	for _, row := range expected(t, "levels.tsv") {
		if row["measure"] == "joist" {
			levels[row["dataset"]] = append(levels[row["dataset"]], row["size"]+"|"+row["trussness"]+"|"+row["count"])
		}
	}
	for name := range levels {
		t.Run(name, func(t *testing.T) {
			if name == "NDC-substances" {
				long(t)
			}
			p, path := newProject(t), dataset(t, name)
			check := func() outcome {
				got := p.run(joistTruss(path, sizes[name], "") + "- {id: levels, type: levels, from: trussness}\n")
				sameRows(t, got.rows("levels"), levels[name])
				sameRows(t, joistTotals(got), totals[name])
				return got
			}
			want := nontrivialRows(check())
			sameRows(t, p.run(joistTruss(path, sizes[name], "keep: nontrivial")).rows("trussness"), want)
			if name == "NDC-substances" {
				p.options.Memory = 200 << 20 // so that size 4 is worked in shards
				check()
			}
		})
	}
}

// No published figures reach these sizes, so the search for nontrivial rows is held against full runs.
func TestPublicNontrivialAtLargerSizes(t *testing.T) {
	long(t)
	for name, size := range map[string]int{"email-Eu": 5, "enron-full": 4} {
		t.Run(name, func(t *testing.T) {
			p, path, sizes := newProject(t), dataset(t, name), fmt.Sprintf("min_size: %d, max_size: %d", size, size)
			// A peel that keeps all makes support list every simplex.
			listed := p.run(joistTruss(path, sizes, "keep: nontrivial") + "- {id: best, type: peel, from: supports, top: 1}\n")
			sameRows(t, p.run(joistTruss(path, sizes, "keep: nontrivial")).rows("trussness"), listed.rows("trussness"))
		})
	}
}
