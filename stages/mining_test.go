package stages_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const facetsOfGroups = `
- {id: input, type: ingest, path: groups.txt, format: groups}
- {id: facets, type: reduce, from: input}
`

// facetsByWindow reads meetings.jsonl, which meetings writes, in windows of ten.
const facetsByWindow = `
- {id: input, type: ingest, path: meetings.jsonl}
- {id: windows, type: window, from: input, every: 10}
- {id: facets, type: reduce, from: windows}
`

// meetings writes the groups of each time, such as "a b, b c d", as JSON lines.
func meetings(byTime map[int]string) string {
	var text strings.Builder
	for time, groups := range byTime {
		for group := range strings.SplitSeq(groups, ",") {
			fmt.Fprintf(&text, "{\"time\": %d, \"members\": [\"%s\"]}\n", time, strings.Join(strings.Fields(group), `", "`))
		}
	}
	return text.String()
}

func TestMineFindsSupportsAndImages(t *testing.T) {
	got := newProject(t).write("groups.txt", "a b c\nc d\nlone\n").run(facetsOfGroups + `
- {id: exact, type: mine, from: facets, min_support: 1, images: true}
- {id: most, type: mine, from: facets, min_support: 61%}
- {id: best, type: mine, from: facets, top: 1, min_dimension: 2}
- {id: none, type: mine, from: facets, min_support: 6}
`)
	sameRows(t, got.rows("exact"), []string{
		"AB|2|1|4", "AB AC|3|1|3", "AB AC BC|3|1|3", "ABC|3|2|3",
		"AB AC AD|4|1|1", "AB BC AD|4|1|3", "AB AC BC AD|4|1|1", "ABC AD|4|2|1",
	})
	tailed := slices.DeleteFunc(got.rows("exact_images"), func(row string) bool { return !strings.HasPrefix(row, "ABC AD|") })
	sameRows(t, tailed, []string{"ABC AD|A|c|1", "ABC AD|B|a b|2", "ABC AD|C|a b|2", "ABC AD|D|d|1"})
	sameRows(t, got.rows("most"), []string{"AB|2|1|4"})
	sameRows(t, got.rows("best"), []string{"ABC|3|2|3"})
	if notices := got.notices(); !strings.Contains(notices, "only 5 vertices") {
		t.Errorf("got the notices %q", notices)
	}
}

func TestMineExplainsAnEmptyResult(t *testing.T) {
	const mineTop = `
- {id: input, type: ingest, path: groups.txt}
- {id: facets, type: reduce, from: input}
- {id: mined, type: mine, from: facets, min_dimension: 2, top: 3}`
	for groups, want := range map[string]string{"": "", "a b\n": "occurs among the 2 vertices"} {
		notices := newProject(t).write("groups.txt", groups).run(mineTop).notices()
		if strings.Contains(notices, "support") || !strings.Contains(notices, want) {
			t.Errorf("%q: got the notices %q", groups, notices)
		}
	}
}

func TestMineRefusesWhatCannotBeMined(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b\n")
	for options, phrase := range map[string]string{
		"min_support: 0":           "whole number of vertices from 1",
		"min_support: -2":          `not "-2"`,
		"min_support: 1.5":         "0.25 or 25%",
		"min_support: 120%":        "up to 100%",
		"exact: true":              "needs min_support",
		"top: 5, max_size: 7":      "at most 6",
		"top: 5, min_dimension: 4": "raise max_size",
	} {
		p.refuses(facetsOfGroups+"- {id: frequent, type: mine, from: facets, "+options+"}", "pipeline.yaml:6", phrase)
	}
}

func TestRecurrenceCountsWindowsWhereNothingIsFrequent(t *testing.T) {
	// The first and last windows have nothing frequent, and those at 30 and 40 are empty.
	p := newProject(t).write("meetings.jsonl", meetings(map[int]string{
		0: "a b", 10: "a b c", 25: "a b, b c", 50: "a b c", 79: "a b",
	}))
	p.lake = true
	const stages = facetsByWindow + `
- {id: frequent, type: mine, from: facets, min_support: 3, max_size: 3}
- {id: busy, type: recurrence, from: frequent}
- {id: all, type: recurrence, from: frequent, count_empty: true}
`
	got := p.run(stages)
	sameRows(t, got.rows("busy"), []string{"AB|3|0.6|2", "AB AC|2|0.4|1", "AB AC BC|2|0.4|1", "ABC|2|0.4|1"})
	sameRows(t, got.rows("all", "simplet", "share"), []string{"AB|0.375", "AB AC|0.25", "AB AC BC|0.25", "ABC|0.25"})

	// More windows with nothing frequent leave the mined rows as they were, but not the shares.
	p.write("meetings.jsonl", meetings(map[int]string{0: "a b", 10: "a b c", 25: "a b, b c", 30: "a b", 50: "a b c", 79: "a b", 80: "b", 90: "c"}))
	sameRows(t, p.run(stages).rows("busy", "simplet", "share"), []string{"AB|0.375", "AB AC|0.25", "AB AC BC|0.25", "ABC|0.25"})
}

func TestTemporalStagesNeedTimes(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b\nb c\n")
	p.refuses(facetsOfGroups+`
- {id: frequent, type: mine, from: facets, top: 3}
- {id: recurring, type: recurrence, from: frequent}
`, "not cut into any", "window stage with every")
	p.refuses(facetsOfGroups+"- {id: forecast, type: closure, from: input}", "not cut into any", "must have times")
	p.refuses(facetsOfGroups+`
- {id: windows, type: window, from: input, every: 10}
- {id: forecast, type: closure, from: windows}
`, "has no time")
}

const mixingOfGroups = facetsOfGroups + `
- {id: frequent, type: mine, from: facets, min_support: 1, max_size: 3}
- {id: mixed, type: mixing, from: [facets, frequent], attributes: people.csv`

func TestMixingAveragesEntropyOverOccurrences(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b c\nd e f\nf stranger\n")
	p.lake = true
	p.write("people.csv", "\ufeffname;team;floor\na;red;1\nb;red;1\nc;red;1\nd;red;2\ne;blue;2\nf;blue;2\n")
	got := p.run(mixingOfGroups + ", column: team}")
	twoToOne := -(math.Log2(1.0/3) + 2*math.Log2(2.0/3)) / 3
	want := map[string]float64{"AB": 2.0 / 6, "AB AC": twoToOne / 2, "AB AC BC": twoToOne / 2, "ABC": twoToOne / 2}
	table := got.table("mixed")
	for row, name := range table.Column("simplet").Texts {
		if entropy := table.Column("entropy").Floats[row]; math.Abs(entropy-want[name]) > 1e-12 || !table.Column("exact").Bools[row] {
			t.Errorf("%s: got %v, want exactly %v", name, entropy, want[name])
		}
	}
	if table.Len() != len(want) || !strings.Contains(got.notices(), `"stranger"`) {
		t.Errorf("got %d rows and the notices %q", table.Len(), got.notices())
	}

	// A change of the file alone is enough to recompute the stage.
	p.write("people.csv", "name\tteam\na\tred\nb\tred\nd\tblue\ne\tblue\n")
	sameRows(t, p.run(mixingOfGroups+", column: team}").rows("mixed", "simplet", "entropy"), []string{"AB|0", "AB AC|", "AB AC BC|", "ABC|"})
}

func TestMixingSamplesAlikeInAnyLineOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var lines []string
	people := "name,team\n"
	for v := range 40 {
		people += fmt.Sprintf("p%d,%d\n", v, v%3)
		for range 8 {
			lines = append(lines, fmt.Sprintf("p%d p%d p%d\n", v, random.IntN(40), random.IntN(40)))
		}
	}
	run := func() []string {
		random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		return newProject(t).write("groups.txt", strings.Join(lines, "")).write("people.csv", people).
			run(mixingOfGroups + ", samples: 20}").rows("mixed")
	}
	first := run()
	sameRows(t, run(), first)
	if !strings.Contains(strings.Join(first, "\n"), "|false") {
		t.Errorf("nothing was sampled: %q", first)
	}
}

func TestMixingReadsAttributesAsInputIsRead(t *testing.T) {
	p := newProject(t).write("groups.txt", "Zoë 7\n7 Ян\n")
	for name, c := range map[string]struct{ file, options, entropy string }{
		"decomposed":        {"name,team\nZoe\u0308,red\n7,blue\n", "", "1"},
		"invisible marks":   {"name;team\r\u200bZoë ;red\r7;blue\r", "", "1"},
		"Windows-1252":      {"name|team\nZo\xeb|red\n7|blue\n", "", "1"},
		"another code page": {"name\tteam\n\xdf\xed\tred\n7\tblue\n", ", encoding: windows-1251", "1"},
		"UTF-16":            {"\xff\xfen\x00,\x00t\x00\n\x00Z\x00o\x00\xeb\x00,\x00r\x00\n\x007\x00,\x00b\x00", "", "1"},
		"a float for an id": {"name,team\nZoë,red\n7.0,blue\n", "", "1"},
		"values too":        {"name,team\nZoë,é\n7,e\u0301\nx,other\n", "", "0"},
	} {
		rows := p.write("people.csv", c.file).run(mixingOfGroups+c.options+"}").rows("mixed", "simplet", "entropy")
		if !slices.Contains(rows, "AB|"+c.entropy) {
			t.Errorf("%s: got %q, want the entropy %s for AB", name, rows, c.entropy)
		}
	}
}

func TestMixingRefusesBadAttributes(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b\n")
	p.refuses(mixingOfGroups+"}", "cannot read the attributes")
	for _, c := range []struct{ file, options, phrase string }{
		{"", "", "first line names its columns"},
		{"name,team,floor\n", "", "column option"},
		{"name,team\n", ", column: taem", `no column "taem"`},
		{"team,name\n", ", column: team", "vertex option"},
		{"name,team\na,red\nb,red\na,blue\n", "", `line 4 gives "a" a second value`},
		{"name,team\na,red,1\n", "", "line 2"},
		{"name,team\nx,red\n", "", "none of the vertices"},
	} {
		p.write("people.csv", c.file).refuses(mixingOfGroups+c.options+"}", "people.csv", c.phrase)
	}
}

func TestPublicMine(t *testing.T) {
	answers := expected(t, "mine.tsv")
	for name, c := range map[string]struct{ maxSize, threshold int }{
		"NDC-substances": {4, 2920}, "contact-high-school": {4, 300}, "email-Enron": {5, 140}, "etfs": {5, 1500},
	} {
		t.Run(name, func(t *testing.T) {
			var supports, frequent []string
			for _, row := range answers {
				var support int
				if _, err := fmt.Sscan(row["support"], &support); err != nil {
					t.Fatal(err)
				}
				if row["dataset"] == name && support > 0 {
					supports = append(supports, row["simplet"]+"|"+row["size"]+"|"+row["support"])
				}
				if row["dataset"] == name && support >= c.threshold {
					frequent = append(frequent, row["simplet"])
				}
			}
			got := newProject(t).run(fmt.Sprintf(`
- {id: input, type: ingest, path: %q}
- {id: facets, type: reduce, from: input}
- {id: exact, type: mine, from: facets, max_size: %[2]d, min_support: 1, exact: true}
- {id: decided, type: mine, from: facets, max_size: %[2]d, min_support: %d}
`, dataset(t, name), c.maxSize, c.threshold))
			sameRows(t, got.rows("exact", "simplet", "size", "support"), supports)
			sameRows(t, got.rows("decided", "simplet"), frequent)
		})
	}
}
