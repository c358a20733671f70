package report

import (
	"cmp"
	"fmt"
	"html"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// commitTables writes a lake with a stage of no known type for each table. A last column "window" is
// its partition.
func commitTables(t *testing.T, tables ...*schemas.Table) *source {
	t.Helper()
	to, err := lake.Open(t.TempDir())
	must(t, err)
	writer, err := to.Lock(t.Context(), 0)
	must(t, err)
	defer writer.Close()
	epoch, commit := writer.Begin(), &lake.Commit{}
	for _, rows := range tables {
		saved := lake.Table{Name: rows.Schema.Name, Stage: rows.Schema.Name, Schema: rows.Schema, Rows: int64(rows.Len())}
		if rows.Schema.Index(windowColumn) == len(rows.Columns)-1 {
			saved.Partitions = []string{windowColumn}
		}
		ranks := make([]uint32, len(rows.Labels))
		for v, label := range rows.Labels {
			ranks[v] = uint32(slices.Index(slices.Sorted(slices.Values(rows.Labels)), label))
		}
		once := func(yield func(*schemas.Table, error) bool) { yield(rows, nil) }
		file, err := epoch.WritePart(t.Context(), saved, 0, once, func() []uint32 { return ranks })
		must(t, err)
		saved.Files = []lake.File{file}
		commit.Tables, commit.Stages = append(commit.Tables, saved), append(commit.Stages, lake.Stage{ID: saved.Stage})
	}
	must(t, epoch.Commit(t.Context(), commit))
	return &source{to, commit, func(name string) string { return map[string]string{"AB AC": "wedge"}[name] }}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func reportOf(t *testing.T, s *source) *Report {
	t.Helper()
	r, err := New(t.Context(), s.lake, s.commit, s.plainName)
	must(t, err)
	return r
}

func page(t *testing.T, s *source) string {
	t.Helper()
	var out strings.Builder
	must(t, reportOf(t, s).WritePage(&out, "test"))
	return out.String()
}

func windowed(schema schemas.Schema) schemas.Schema {
	return schema.With(schemas.Field{Name: windowColumn, Kind: schemas.Int})
}

// tableOf makes a table from rows of ints, float64s, strings, bools and nils. A set is a string of
// one-letter labels.
func tableOf(schema schemas.Schema, rows ...[]any) *schemas.Table {
	made := schemas.NewTable(schema)
	for letter := 'a'; letter <= 'z'; letter++ {
		made.Labels = append(made.Labels, string(letter))
	}
	for row, values := range rows {
		for i, value := range values {
			column := &made.Columns[i]
			if value == nil {
				column.SetNull(row)
			}
			integer, _ := value.(int)
			fraction, _ := value.(float64)
			text, _ := value.(string)
			switch schema.Fields[i].Kind {
			case schemas.Int:
				column.Ints = append(column.Ints, int64(integer))
			case schemas.Float:
				column.Floats = append(column.Floats, fraction)
			case schemas.Bool:
				column.Bools = append(column.Bools, value == true)
			case schemas.Text:
				column.Texts = append(column.Texts, text)
			case schemas.Vertices:
				var set []uint32
				for _, letter := range text {
					set = append(set, uint32(letter-'a'))
				}
				column.Sets.Append(set)
			}
		}
	}
	return made
}

// says checks the page's text, with one space in place of each run of tags.
func says(t *testing.T, page string, wanted ...string) {
	t.Helper()
	_, body, _ := strings.Cut(page, "<body>")
	text := html.UnescapeString(strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(body, " ")), " "))
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q:\n%s", want, text)
		}
	}
}

func TestBestEqualsTheStartOfASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		top := topK[int]{limit: 1 + random.IntN(9), compare: cmp.Compare[int]}
		all := make([]int, random.IntN(100))
		for i := range all {
			all[i] = random.IntN(60)
			top.add(all[i])
		}
		slices.Sort(all)
		if want := all[:min(len(all), top.limit)]; !slices.Equal(top.sorted(), want) {
			t.Fatalf("got %v, want %v", top.sorted(), want)
		}
	}
}

func TestLevelsStayExactAndFewInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	levels := make([]int64, 20_000)
	for i := range levels {
		levels[i] = random.Int64N(1 << random.IntN(40))
	}
	count := func() *levelCounts {
		counts := newLevelCounts()
		for _, level := range levels {
			counts.histogram.add(bin{series: 2, x: level}, 1)
		}
		return counts
	}
	unsorted := count()
	slices.Sort(levels)
	if !maps.Equal(unsorted.histogram.counts, count().histogram.counts) {
		t.Error("the order of the rows changed the histogram")
	}
	points := unsorted.atLeast(2)
	if len(points) > mostBins || len(points) < mostBins/4 {
		t.Errorf("%d points", len(points))
	}
	for _, p := range points {
		if below, _ := slices.BinarySearch(levels, int64(p.X)); int(p.Y) != len(levels)-below {
			t.Fatalf("%v rows at level %v or more, want %d", p.Y, p.X, len(levels)-below)
		}
	}
}

func TestWindowsArePooled(t *testing.T) {
	says(t, page(t, commitTables(t,
		tableOf(windowed(schemas.Estimates()), []any{"ABC", 100.0, 0.5, 3.0, 0}, []any{"ABC", 300.0, 1.0, 4.0, 60}, []any{"AB AC", 100.0, 0.5, 1.0, 0}),
		tableOf(windowed(schemas.Trussness()), []any{"ab", 2, 9, 0, 3, 0}, []any{"cd", 2, 5, 0, 4, 60}, []any{"ab", 2, 7, 0, 4, 60}),
	)),
		"A B C ABC 200 5 A B C wedge AB AC 50 1 ", // two standard errors of the mean: 2 * sqrt(3² + 4²) / 2
		"a b 4 7 window 60 c d 4 5 window 60 a b 3 9 window 0",
		"Tightness over time", "Simplets over time")
}

func TestForecastIsThatOfTheBestModel(t *testing.T) {
	s := commitTables(t,
		tableOf(schemas.ClosureModels(), []any{"early", 1.5, 0.15, 0.1, 40, 4}, []any{"late", 3.0, 0.3, 0.1, 40, 4}, []any{"none", nil, nil, 0.1, 40, 4}),
		tableOf(schemas.Closure(),
			[]any{5, "abc", "early", 0.9, 1, nil, "forecast"}, []any{5, "abd", "late", 0.2, 2, nil, "forecast"},
			[]any{5, "xyz", "late", 0.7, 1, nil, "forecast"}, []any{4, "pqr", "late", 0.8, 1, true, "test"}))
	s.commit.Tables[0].Stage = "closure"
	says(t, page(t, s), "late 3 0.3 early 1.5 0.15 Of 40 open triangles in the test windows, 4 closed.", "score x y z 0.7 a b d 0.2 Window 5, by the model late")
}

func TestDrawingColoursOnlyACommunitysOwnLinks(t *testing.T) {
	outer := &community{names: strings.Fields("a b c d x"), members: 5}
	d := newDrawing([]*community{
		{names: strings.Fields("a b c"), members: 3, high: 5, above: outer},
		{names: strings.Fields("c d"), members: 2, high: 4, above: outer},
	})
	for pair, level := range map[string]int64{"ab": 5, "ac": 4, "cd": 4, "ad": 9, "ax": 3} {
		d.link([]int{d.index[pair[:1]], d.index[pair[1:]]}, level)
	}
	want := map[[2]int]int{{0, 1}: 0, {0, 2}: figure.NoCluster, {2, 3}: 1, {0, 3}: figure.NoCluster, {0, 4}: figure.NoCluster}
	if !maps.Equal(d.links, want) || d.vertices[4] != (figure.Vertex{Name: "x", Cluster: figure.NoCluster}) {
		t.Fatalf("vertices %v, links %v", d.vertices, d.links)
	}
}

func TestFindingsLeadAndThePipelineEnds(t *testing.T) {
	s := commitTables(t,
		tableOf(schemas.Stats(), []any{26, 40, 0, 40, 2, 1}),
		tableOf(schemas.Communities(), []any{1, nil, 2, 1, 5, "pqrs", 6, true}, []any{2, nil, 3, 1, 2, "abc", 1, true}),
		tableOf(schemas.Counts(), []any{"AB AC", 3, 1.0}),
		tableOf(schemas.Examples(), []any{"AB AC", "A", "x"}, []any{"AB AC", "B", "y"}, []any{"AB AC", "C", "z"}))
	s.commit.Stages[3].From = []string{"facets", "counts"}
	says(t, page(t, s), "Findings Communities Simplets Data Tables Pipeline Findings Tightest web of triples 3 members hold together at trussness 2. a b c "+
		"Tightest web of pairs 4 members hold together at trussness 5. p q r s Commonest shape", "wedge AB AC A x B y C z The data 26 vertices")
}

func TestLongListsFoldAndSayWhatTheyLack(t *testing.T) {
	first, _ := firstNames(slices.Repeat([]string{"name"}, 5000), 1600)
	c := namesCell(first, 5000)
	if len(c.Names) != 18 || len(c.Folded) != 82 || c.Detail != "4,982 more" || !strings.HasPrefix(c.Text, "and 4,900 ") {
		t.Errorf("%d shown, %d folded under %q, and then %q", len(c.Names), len(c.Folded), c.Detail, c.Text)
	}
}

func TestTableThatOnlySharesANameIsListed(t *testing.T) {
	own := schemas.Schema{Name: "levels", Version: 1, Fields: []schemas.Field{{Name: "size", Kind: schemas.Text}}}
	says(t, page(t, commitTables(t, tableOf(own, []any{"large"}))), "levels 1 row, 1 column size large")
}

func knownSchemas() []schemas.Schema {
	return []schemas.Schema{
		schemas.Stats(), schemas.Interactions(), schemas.Facets(), schemas.Graph(), schemas.Rejects(), schemas.Levels(),
		schemas.Trussness(), schemas.Supports(), schemas.Communities(), schemas.Profiles(), schemas.Similarities(),
		schemas.Counts(), schemas.Estimates(), schemas.Frequent(), schemas.Recurrence(), schemas.Mixing(), schemas.Bars(),
		schemas.Details(), schemas.Examples(), schemas.Holes(), schemas.Manifoldness(), schemas.ClosureModels(), schemas.Closure(),
	}
}

const markup = `<img src=x>"'&`

// randomTable has numbers below a bound, and markup in its labels and texts.
func randomTable(random *rand.Rand, schema schemas.Schema, rows, bound int) *schemas.Table {
	values := make([][]any, rows)
	for row := range values {
		for _, field := range schema.Fields {
			var value any
			switch {
			case field.Nullable && random.IntN(4) == 0:
			case field.Name == "size" || field.Name == "dimension":
				value = 2 + random.IntN(2)
			case field.Kind == schemas.Int:
				value = random.IntN(bound)
			case field.Kind == schemas.Float:
				value = float64(random.IntN(bound)) / 3
			case field.Kind == schemas.Bool:
				value = random.IntN(2) == 0
			case field.Kind == schemas.Text:
				value = []string{"forecast", "ABC AD", "ABCDEF", "", markup, fmt.Sprint("n", random.IntN(min(bound, 100)))}[random.IntN(6)]
			default:
				value = "abcdefghijklmnopqrstuvwxyz"[random.IntN(24):][:1+random.IntN(3)]
			}
			values[row] = append(values[row], value)
		}
	}
	made := tableOf(schema, values...)
	for v := range made.Labels {
		made.Labels[v] += markup
	}
	return made
}

func TestAnyRowsGiveASmallSafePage(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for _, c := range []struct{ rows, bound int }{{0, 1}, {1, 1}, {1, math.MaxInt}, {3, 2}, {9, 30}, {40, math.MaxInt}, {40, 4e9}, {5000, 1e6}} {
		if testing.Short() && c.rows > 100 {
			continue
		}
		for _, partitioned := range []bool{false, true} {
			var tables []*schemas.Table
			for _, schema := range knownSchemas() {
				if partitioned && schema.Index(windowColumn) < 0 {
					schema = windowed(schema)
				}
				tables = append(tables, randomTable(random, schema, c.rows, c.bound))
			}
			text := page(t, commitTables(t, tables...))
			for _, bad := range []string{"<img", "NaN", "+Inf", "-Inf", "ZgotmplZ", "%!"} {
				if at := strings.Index(text, bad); at >= 0 {
					t.Errorf("%+v: the page holds %.160s", c, text[max(at-80, 0):])
				}
			}
			if len(text) > 1<<20 {
				t.Errorf("%+v: the page has %d bytes", c, len(text))
			}
			if c.rows > 0 && !strings.Contains(text, html.EscapeString(markup)) {
				t.Errorf("%+v: the page lacks the labels", c)
			}
		}
	}
}
