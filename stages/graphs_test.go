package stages_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
)

// graphTruss is a pipeline from an input to the table "trussness". Each argument is a stage's options.
func graphTruss(ingest, graph, support, peel string) string {
	return fmt.Sprintf(`
- {id: input, type: ingest, %s}
- {id: edges, type: graph, from: input, %s}
- {id: supports, type: support, from: edges, %s}
- {id: trussness, type: peel, from: supports, save: true, %s}
`, ingest, graph, support, peel)
}

const (
	asGroups = "path: input.txt, format: groups"
	asEdges  = "path: input.txt, format: edges"
)

// projectOf returns a project whose input.txt has these lines, with semicolons between.
func projectOf(t *testing.T, lines string) *project {
	return newProject(t).write("input.txt", strings.ReplaceAll(lines, ";", "\n")+"\n")
}

func TestGraphOfInteractions(t *testing.T) {
	p := newProject(t).write("orders.csv", "order,items,weight\nA,tea milk,0.1\nB,milk tea,0.7\nC,tea milk jam,2\nD,salt,1\n")
	edges := func(options string) []string {
		return p.run(`
- {id: input, type: ingest, path: orders.csv, group: order, members: items, separator: space, weight: weight}
- {id: edges, type: graph, from: input, ` + options + "}").rows("edges")
	}
	sameRows(t, edges(""), []string{"milk tea|2.8", "jam tea|2", "jam milk|2"})
	sameRows(t, edges("distinct: true"), []string{"milk tea|2.7", "jam tea|2", "jam milk|2"})
	sameRows(t, edges("kind: bipartite, distinct: true"), []string{
		"group:A milk|0.7", "group:A tea|0.7", "group:C jam|2", "group:C milk|2", "group:C tea|2", "group:D salt|1",
	})
}

func TestGraphLoopsAndRepeats(t *testing.T) {
	for lines, want := range map[string][]string{
		"a b;b c;a a;b b":     {"a b|2", "b c|2"},
		"p q;q p;q r;r p;p q": {"p q|3", "p r|3", "q r|3"},
		"z z":                 nil,
	} {
		for _, measure := range []string{"measure: triangle", "measure: hop, hops: 1"} {
			sameRows(t, projectOf(t, lines).run(graphTruss(asEdges, "", measure, "")).rows("trussness", "simplex", "trussness"), want)
		}
	}
}

func TestGraphMeasuresMatchBruteForce(t *testing.T) {
	for seed := range uint64(36) {
		rng := rand.New(rand.NewPCG(seed, 4))
		edges := graphtest.Random(rng, 10)
		weighting := graphtest.RandomWeighting(rng, edges.Len())
		var lines []string
		for e, weight := range weighting.Weights {
			lines = append(lines, fmt.Sprint(edges.At(e)[0], edges.At(e)[1], weight))
		}
		options := fmt.Sprintf(", weighting: %s, alpha: %v", map[bool]string{false: "min", true: "harmonic"}[weighting.Harmonic], weighting.Alpha)
		if seed%2 == 0 {
			options, weighting = "", graph.Weighting{}
		}
		measure, base := graphtest.ByCycles(edges, 3, weighting), int64(2)
		hops := 1 + rng.IntN(3)
		switch seed % 3 {
		case 0:
			options = "measure: triangle" + options
		case 1:
			options, measure, base = "measure: rectangle"+options, graphtest.ByCycles(edges, 4, weighting), 0
		case 2:
			options, measure = fmt.Sprint("measure: hop, hops: ", hops), graphtest.ByHops(edges, hops)
		}
		supports, levels := graphtest.Supports(edges, measure), graphtest.Levels(edges, measure)
		distinct := slices.Compact(slices.Sorted(slices.Values(levels)))
		var all, nontrivial, top []string
		for e, level := range levels {
			row := fmt.Sprintf("%d %d|%d|%d", edges.At(e)[0], edges.At(e)[1], supports[e], level+base)
			all = append(all, row)
			if level > 0 {
				nontrivial = append(nontrivial, row)
			}
			if slices.Index(distinct, level) >= len(distinct)-2 {
				top = append(top, row)
			}
		}
		got := projectOf(t, strings.Join(lines, ";")).run(graphTruss(asEdges, "", options, "") + `
- {id: nontrivial, type: peel, from: supports, keep: nontrivial}
- {id: top, type: peel, from: supports, top_levels: 2}`)
		for table, want := range map[string][]string{"trussness": all, "nontrivial": nontrivial, "top": top} {
			sameRows(t, got.rows(table, "simplex", "support", "trussness"), want)
		}
	}
}

func TestGraphMeasuresReadFacets(t *testing.T) {
	got := projectOf(t, "a b c d;a b;d e;f").run(graphTruss(asGroups, "", "measure: rectangle", "") + `
- {id: facets, type: reduce, from: input}
- {id: again, type: support, from: facets, measure: rectangle}
- {id: same, type: peel, from: again}`)
	sameRows(t, got.rows("same"), got.rows("trussness"))
	sameRows(t, got.rows("same", "trussness"), strings.Fields("0 2 2 2 2 2 2"))
}

func TestGraphMeasuresRefuseOptionsThatDoNotApply(t *testing.T) {
	p := projectOf(t, "a b;b c;c a")
	for options, phrase := range map[string]string{
		"measure: triangle, max_size: 4":                 "remove max_size",
		"measure: rectangle, hops: 2":                    "set measure: hop",
		"measure: hop, weighting: min":                   "has no weights",
		"measure: triangle, alpha: 2":                    "set weighting",
		"measure: triangle, weighting: min, alpha: 0":    "above 0",
		"measure: triangle, weighting: min, alpha: 1e19": "lower alpha",
	} {
		p.refuses(graphTruss(asEdges, "", options, ""), phrase)
	}
	p.refuses(`
- {id: input, type: ingest, path: input.txt}
- {id: facets, type: reduce, from: input}
- {id: supports, type: support, from: facets, measure: triangle, weighting: min}`, "read a graph stage")
	if got := p.run(graphTruss(asEdges, "", "measure: triangle, weighting: harmonic", "")); !strings.Contains(got.notices(), "larger alpha") {
		t.Errorf("supports that all round to zero bring the notices %q", got.notices())
	}
}

func TestBadWeightsAreRefusedByLine(t *testing.T) {
	for _, weight := range []string{"0", "-1", "NaN", "Inf", "heavy"} {
		projectOf(t, "a b 1;b c 2;c a "+weight).refuses(graphTruss(asEdges, "", "measure: triangle, weighting: min", ""), "input.txt:3", "weight")
	}
}

func TestGraphRefusesABadWeightFromAnySource(t *testing.T) {
	p := newProject(t)
	p.extra = []pipeline.Spec{{Type: "weightless", Output: schemas.Interactions(), New: func(*pipeline.Node) (pipeline.Stage, error) {
		return pipeline.Stage{Run: func(ctx context.Context, job *pipeline.Job) error {
			first, err := job.Declare(ctx, []string{"a", "b"})
			if err != nil {
				return err
			}
			return job.Emit(ctx, &schemas.Table{Schema: schemas.Interactions(), Columns: []schemas.Column{
				{Sets: schemas.Sets{Offsets: []uint32{0, 2}, Vertices: []uint32{first, first + 1}}},
				{Ints: []int64{0}}, {Floats: []float64{0}}, {Texts: []string{""}},
			}})
		}}, nil
	}}}
	p.refuses("- {id: input, type: weightless}\n- {id: edges, type: graph, from: input}", "weight 0")
}

func TestGraphNamesTheGroupThatIsTooLarge(t *testing.T) {
	var crowd strings.Builder
	for v := range 5000 {
		fmt.Fprint(&crowd, " v", v)
	}
	p := projectOf(t, "a b;"+crowd.String())
	p.options.Memory = 64 << 20
	p.refuses(graphTruss(asGroups, "", "measure: triangle", ""), "group of 5000", "input.txt:2", "bipartite", "--memory")
}

// The hub's neighbours are joined in pairs. Each spoke is given twice, and each pair has a loop.
func TestHubWithAMillionNeighbours(t *testing.T) {
	pairs := 500_000
	if os.Getenv("JOIST_LONG") == "" {
		pairs = 3000
	}
	var text strings.Builder
	for i := range pairs {
		fmt.Fprintf(&text, "hub a%d 5e11\na%[1]d hub 5e11\nhub b%[1]d 1e12\na%[1]d b%[1]d 1e12\na%[1]d a%[1]d 1\n", i)
	}
	p := newProject(t).write("input.txt", text.String())
	p.options.Memory = 1 << 30
	want := map[string]int{
		"triangle": 3, "triangle, weighting: min": 1e12 + 2, "triangle, weighting: harmonic": 333333333335,
		"rectangle": 0, "rectangle, weighting: min": 0, "hop": 2*pairs + 1, "hop, hops: 3": 2*pairs + 1,
	}
	for measure, trussness := range want {
		got := p.run(strings.Replace(graphTruss(asEdges, "", "measure: "+measure, ""), "save: true, ", "", 1) +
			"- {id: levels, type: levels, from: trussness}")
		sameRows(t, got.rows("levels", "trussness", "count"), []string{fmt.Sprintf("%d|%d", trussness, 3*pairs)})
	}
}

func TestPublicGraphLevels(t *testing.T) {
	type job struct{ dataset, measure, options string }
	want := map[job][]string{}
	for _, row := range expected(t, "levels.tsv") {
		if key := (job{row["dataset"], row["measure"], row["options"]}); key.measure != "joist" {
			want[key] = append(want[key], row["trussness"]+"|"+row["count"])
		}
	}
	for key, levels := range want {
		t.Run(strings.Join([]string{key.dataset, key.measure, key.options}, " "), func(t *testing.T) {
			if key.dataset == "congress-bills" {
				long(t)
			}
			graphOptions, supportOptions := "", "measure: "+key.measure
			if options := strings.NewReplacer("=", ": ", ",", ", ").Replace(key.options); strings.HasPrefix(options, "kind") {
				graphOptions = options
			} else {
				supportOptions += ", " + options
			}
			stages := graphTruss(fmt.Sprintf("path: %q", dataset(t, key.dataset)), graphOptions, supportOptions, "") +
				"- {id: levels, type: levels, from: trussness}\n"
			if key.measure == "hop" {
				stages += "- {id: top, type: peel, from: supports, top_levels: 3}\n- {id: top_levels, type: levels, from: top}"
			}
			got := newProject(t).run(stages)
			sameRows(t, got.rows("levels", "trussness", "count"), levels)
			if key.measure == "hop" {
				sameRows(t, got.rows("top_levels", "trussness", "count"), levels[len(levels)-3:])
			}
		})
	}
}

func TestBallBoundLeavesTheOtherColumnsAlone(t *testing.T) {
	p := projectOf(t, "hub a;hub b;hub c;c d;d e;x y")
	const hop = "measure: hop, hops: 2"
	got := p.run(graphTruss(asEdges, "", hop, "ball_bound: true, keep: nontrivial"))
	sameRows(t, got.rows("trussness", "simplex", "ball_bound"), []string{"a hub|4", "b hub|4", "c hub|4", "c d|3", "d e|3"})
	sameRows(t, got.rows("trussness", "simplex", "size", "support", "lower_bound", "trussness"),
		p.run(graphTruss(asEdges, "", hop, "keep: nontrivial")).rows("trussness"))
	p.refuses(graphTruss(asEdges, "", "measure: triangle", "ball_bound: true"), "ball_bound is for the hop measure")
}

// The errors at two and four hops are those of Table 2 in Chen, Yuan, Han and Qian, "Higher-Order Truss
// Decomposition in Graphs". Those at three are the ones that docs/measures.md gives.
func TestPublicBallBoundErrors(t *testing.T) {
	for name, errors := range map[string][]string{"ca-GrQc": {"0.03", "0.62", "0.31"}, "facebook": {"0.002", "0.42", "0.10"}} {
		for i, want := range errors {
			table := newProject(t).run(graphTruss(fmt.Sprintf("path: %q", dataset(t, name)), "",
				fmt.Sprint("measure: hop, hops: ", 2+i), "ball_bound: true")).table("trussness")
			bounds, mean := table.Column("ball_bound").Ints, 0.0
			for row, k := range table.Column("trussness").Ints {
				if bounds[row] > k {
					t.Fatalf("%s at %d hops: an edge has the bound %d, and k = %d", name, 2+i, bounds[row], k)
				}
				mean += float64(k-bounds[row]) / float64(k) / float64(len(bounds))
			}
			t.Logf("%s at %d hops: %.4f", name, 2+i, mean)
			if got := fmt.Sprintf("%.*f", len(want)-2, mean); got != want {
				t.Errorf("%s at %d hops: the mean error is %s, want %s", name, 2+i, got, want)
			}
		}
	}
}
