package stages_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/simplets/significance"
)

const facetsOfInput = `
- {id: input, type: ingest, path: in.txt, format: groups}
- {id: facets, type: reduce, from: input, save: true}
`

// cliquishGroups returns lines of groups whose members tend to be near each other on a ring.
func cliquishGroups(seed uint64, reach int) []string {
	random := rand.New(rand.NewPCG(seed, 0))
	lines := make([]string, 200)
	for i := range lines {
		centre := random.IntN(80)
		for range 2 + random.IntN(3) {
			lines[i] += fmt.Sprintf("v%d ", (centre+random.IntN(reach))%80)
		}
	}
	return lines
}

func bySimplet(table *schemas.Table, column string) map[string]float64 {
	values := slices.Clone(table.Column(column).Floats)
	for _, n := range table.Column(column).Ints {
		values = append(values, float64(n))
	}
	return significance.ByName(table.Column("simplet").Texts, values)
}

// normalisedError is the sum of the absolute errors over the sum of the exact values.
func normalisedError(estimated, exact map[string]float64) float64 {
	both := maps.Clone(estimated)
	maps.Copy(both, exact)
	var off, total float64
	for name := range both {
		off += math.Abs(estimated[name] - exact[name])
		total += exact[name]
	}
	return off / total
}

func TestCountsOfADisconnectedComplex(t *testing.T) {
	got := newProject(t).write("in.txt", "a b c\nc d\nw x y z\np q\nlone\n").run(facetsOfInput + `
- {id: two, type: count, from: facets, size: 2}
- {id: three, type: count, from: facets, size: 3}
- {id: four, type: count, from: facets}
- {id: five, type: count, from: facets, size: 5}
- {id: walked, type: sample, from: facets, method: walk}
`)
	sameRows(t, got.rows("two"), []string{"AB|11|1"})
	sameRows(t, got.rows("three", "simplet", "count"), []string{"AB AC|2", "ABC|5"})
	sameRows(t, got.rows("four"), []string{"ABC AD|1|0.5", "ABCD|1|0.5"})
	sameRows(t, got.rows("five"), nil)
	sameRows(t, got.rows("walked"), []string{"ABC AD||1|0"})
	for _, want := range []string{"no 5 vertices are connected", "largest component, with 4 of the 10 vertices"} {
		if !strings.Contains(got.notices(), want) {
			t.Errorf("no notice has %q:\n%s", want, got.notices())
		}
	}
}

const everySimpletStage = facetsOfInput + `
- {id: exact, type: count, from: facets, size: 5, save: true}
- {id: coloured, type: sample, from: facets, size: 5, samples: 5000}
- {id: walked, type: sample, from: facets, size: 5, samples: 9000, method: walk}
- {id: swapped, type: shuffle, from: facets, replicas: 3, save: true}
- {id: configured, type: shuffle, from: facets, replicas: 2, model: configuration}
- {id: null_counts, type: sample, from: swapped, size: 5, samples: 5000, save: true}
- {id: profile, type: profile, from: [exact, null_counts], save: true}
- {id: alike, type: compare, from: profile}
`

func TestSimpletStagesOnTinyComplexes(t *testing.T) {
	for _, input := range []string{"", "a\n", "a b c\n", "a b\nc d\n"} {
		got := newProject(t).write("in.txt", input).run(everySimpletStage)
		for _, name := range []string{"exact", "coloured", "walked", "null_counts", "profile"} {
			sameRows(t, got.rows(name), nil)
		}
		sameRows(t, got.rows("alike"), []string{"profile|profile|0|1"})
	}
	// One facet cannot be shuffled, so it is just as chance would have it.
	got := newProject(t).write("in.txt", "a b c d e\n").run(everySimpletStage)
	sameRows(t, got.rows("profile", "simplet", "share", "significance", "profile"), []string{"ABCDE|1|0|0"})
	if count := bySimplet(got.table("coloured"), "count")["ABCDE"]; math.Abs(count-1) > 1e-9 {
		t.Errorf("the one simplet was estimated at %g", count)
	}
}

func TestSimpletRowsDependOnNeitherLineOrderNorThreads(t *testing.T) {
	lines := cliquishGroups(1, 8)
	first := newProject(t).write("in.txt", strings.Join(lines, "\n"))
	first.options.Threads = 1
	want := first.run(everySimpletStage)
	slices.Reverse(lines)
	second := newProject(t).write("in.txt", strings.Join(lines, "\n"))
	second.options.Threads = 3
	got := second.run(everySimpletStage)
	for name := range want.tables {
		sameRows(t, got.rows(name), want.rows(name))
	}
	reseeded := second.run(strings.NewReplacer("samples:", "seed: 2, samples:", "replicas:", "seed: 2, replicas:").Replace(everySimpletStage))
	for _, name := range []string{"coloured", "walked", "swapped", "configured"} {
		if slices.Equal(reseeded.rows(name), want.rows(name)) {
			t.Errorf("another seed gave the same %s", name)
		}
	}
}

func TestShuffleAndProfile(t *testing.T) {
	got := newProject(t).write("in.txt", strings.Join(cliquishGroups(1, 8), "\n")).run(everySimpletStage)
	memberships := func(table *schemas.Table) (all []string) {
		for row, size := range table.Column("size").Ints {
			for _, name := range table.Names(table.Schema.Index("simplex"), row) {
				all = append(all, fmt.Sprint(name, " in one of ", size))
			}
		}
		return all
	}
	for name, replicas := range map[string]int64{"swapped": 3, "configured": 2} {
		all, before := got.table(name), got.rows("facets")
		for replica := range replicas {
			one := all.Filter(func(row int) bool { return all.Column("replica").Ints[row] == replica })
			sameRows(t, memberships(one), memberships(got.table("facets")))
			if slices.Equal(textRows(one, "simplex", "size"), before) {
				t.Errorf("replica %d of %s is no new complex", replica, name)
			}
			before = textRows(one, "simplex", "size")
		}
	}

	null := map[string]float64{}
	for row, name := range got.table("null_counts").Column("simplet").Texts {
		null[name] += got.table("null_counts").Column("share").Floats[row] / 3
	}
	if off := normalisedError(bySimplet(got.table("profile"), "null_share"), null); off > 1e-12 {
		t.Errorf("null_share is %g from the mean over replicas", off)
	}
	squares := 0.0
	for _, x := range bySimplet(got.table("profile"), "profile") {
		squares += x * x
	}
	if math.Abs(squares-1) > 1e-12 {
		t.Errorf("the profile has squared length %g", squares)
	}
}

func TestCompareTellsWindowsApart(t *testing.T) {
	table := "time,members\n"
	for window, reach := range []int{8, 80, 8, 8} {
		for _, line := range cliquishGroups(uint64(window), reach) {
			table += fmt.Sprintf("%d,%s\n", window, strings.ReplaceAll(strings.TrimSpace(line), " ", ";"))
		}
	}
	got := newProject(t).write("in.csv", table).run(`
- {id: input, type: ingest, path: in.csv, members: members, time: time, separator: ";"}
- {id: windows, type: window, from: input, every: 1}
- {id: facets, type: reduce, from: windows}
- {id: counts, type: count, from: facets}
- {id: shuffled, type: shuffle, from: facets, replicas: 2}
- {id: null_counts, type: count, from: shuffled}
- {id: profile, type: profile, from: [counts, null_counts]}
- {id: alike, type: compare, from: profile, clusters: 2, names: ring}
`)
	sameRows(t, slices.Compact(got.rows("alike", "a", "cluster")),
		[]string{"ring window=0|1", "ring window=1|2", "ring window=2|1", "ring window=3|1"})
	if rows := got.table("alike").Len(); rows != 16 {
		t.Errorf("got %d rows for 4 profiles", rows)
	}
}

func TestWalkOverAnEndpoint(t *testing.T) {
	lines := cliquishGroups(1, 8)
	around := map[string][][]string{}
	for _, line := range lines {
		members := strings.Fields(strings.ReplaceAll(line, "v", "a/b?&+%"))
		for _, member := range members {
			around[member] = append(around[member], members)
		}
	}
	var requests, throttleEvery atomic.Int64
	mux := http.NewServeMux()
	mux.HandleFunc("/facets/{vertex}", func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1)%throttleEvery.Load() == 0 {
			w.Header().Set("Retry-After", "0")
			w.WriteHeader(http.StatusTooManyRequests)
		} else if err := json.NewEncoder(w).Encode(around[r.PathValue("vertex")]); err != nil {
			t.Error(err)
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()
	walk := fmt.Sprintf(`- {id: walked, type: sample, endpoint: "%s/facets/{vertex}", start: "a/b?&+%%7"}`, server.URL)

	throttleEvery.Store(30)
	p := newProject(t).write("in.txt", strings.Join(lines, "\n"))
	got := p.run(facetsOfInput + "- {id: exact, type: count, from: facets}\n" + walk)
	if off := normalisedError(bySimplet(got.table("walked"), "share"), bySimplet(got.table("exact"), "share")); off > 0.05 {
		t.Errorf("the shares are off by %g", off)
	}
	if want := fmt.Sprintf("made %d of at most 100000 requests", requests.Load()); !strings.Contains(got.notices(), want) {
		t.Errorf("no notice has %q:\n%s", want, got.notices())
	}
	throttleEvery.Store(math.MaxInt64)
	sameRows(t, p.run(walk).rows("walked"), got.rows("walked"))
	p.refuses(strings.Replace(walk, "%7", "%nobody", 1), "nobody", "choose another start")
}

func TestSimpletStagesRefuse(t *testing.T) {
	p := newProject(t).write("in.txt", strings.Join(cliquishGroups(1, 8), "\n"))
	const counted = facetsOfInput + `
- {id: four, type: count, from: facets}
- {id: three, type: count, from: facets, size: 3}
- {id: shuffled, type: shuffle, from: facets}
- {id: chance, type: count, from: shuffled}
- {id: p4, type: profile, from: [four, chance]}
- `
	for last, want := range map[string]string{
		`{id: x, type: count, from: facets, size: 6, max_work: 1000}`:                             "with a sample stage",
		`{id: x, type: count, from: facets, size: 7}`:                                             "at most 6",
		`{id: x, type: sample}`:                                                                   "give from",
		`{id: x, type: sample, from: facets, start: a}`:                                           "only to a walk over an endpoint",
		`{id: x, type: sample, endpoint: "http://127.0.0.1/{vertex}"}`:                            "needs start",
		`{id: x, type: sample, endpoint: "http://127.0.0.1/", start: a}`:                          "{vertex} in its path",
		`{id: x, type: sample, endpoint: "http://127.0.0.1/{vertex}", from: facets}`:              "not both",
		`{id: x, type: sample, endpoint: "http://127.0.0.1/{vertex}", method: color}`:             "only method walk",
		`{id: x, type: profile, from: [chance, four]}`:                                            "must come second",
		`{id: x, type: profile, from: [three, chance]}`:                                           "three has size 3 but chance has size 4",
		`{id: x, type: compare, from: p4, names: [a, b]}`:                                         "names has 2 entries",
		"{id: p3, type: profile, from: [three, three]}\n- {id: x, type: compare, from: [p3, p4]}": "p3 has simplets of size 3",
	} {
		_, err := p.try(counted + last)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got the error %v, want one with %q", last, err, want)
		}
	}
}

func TestCountNamesTheGroupThatExceedsMaxWork(t *testing.T) {
	everyone := "a b\n"
	for v := range 300 {
		everyone += fmt.Sprint(v, " ")
	}
	newProject(t).write("in.txt", everyone).refuses(facetsOfInput+"- {id: x, type: count, from: facets, size: 6}",
		"group of 300 at", "in.txt:2", "filter", "sample")
}
