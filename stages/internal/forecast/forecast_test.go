package forecast

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

const people = 14

func randomWindows(seed uint64, count int) []Window {
	random := rand.New(rand.NewPCG(seed, 1))
	windows := make([]Window, count)
	for i := range windows {
		var groups [][]uint32
		for range 15 + random.IntN(25) {
			var group []uint32
			for _, v := range random.Perm(people)[:1+random.IntN(3)] {
				group = append(group, uint32(v))
			}
			groups, windows[i].Weights = append(groups, group), append(windows[i].Weights, 0.5+random.Float64())
		}
		windows[i].Groups, windows[i].AfterGap = sets.Of(groups...), random.IntN(6) == 0
	}
	return windows
}

func mustRun(t *testing.T, windows []Window, threads int) []Snapshot {
	t.Helper()
	options := Options{Models: Models(), TrainShare: 0.5, Simplets: slices.Concat(simplet.List(3), simplet.List(4))}
	snapshots, err := Run(t.Context(), parallel.Pool{Threads: threads}, windows, nil, options)
	if err != nil {
		t.Fatal(err)
	}
	return snapshots
}

// weightOf sums the weights of the groups that hold all of the vertices.
func weightOf(window Window, vertices ...uint32) float64 {
	total := 0.0
	for i, weight := range window.Weights {
		if !slices.ContainsFunc(vertices, func(v uint32) bool { return !slices.Contains(window.Groups.At(i), v) }) {
			total += weight
		}
	}
	return total
}

// bruteScores applies each formula to every open triangle, with dense matrices.
func bruteScores(t *testing.T, window Window) (triangles sets.List, scores map[Model][]float64) {
	t.Helper()
	adjacency, degree := mat.NewSymDense(people, nil), make([]float64, people)
	for u := range people {
		for v := range people {
			if u != v && weightOf(window, uint32(u), uint32(v)) > 0 {
				adjacency.SetSym(u, v, 1)
				degree[u]++
			}
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(adjacency, false)
	invert := func(factor func(column int) float64) *mat.Dense {
		var m mat.Dense
		m.Apply(func(i, j int, a float64) float64 {
			if i == j {
				return 1
			}
			return -a * factor(j)
		}, adjacency)
		if err := m.Inverse(&m); err != nil {
			t.Fatal(err)
		}
		return &m
	}
	katz := invert(func(int) float64 { return 1 / (4 * slices.Max(eigen.Values(nil))) })
	walk := invert(func(j int) float64 { return 0.85 / max(degree[j], 1) })
	scores = map[Model][]float64{}
	for code := range people * people * people {
		u, v, w := code/people/people, code/people%people, code%people
		set := []uint32{uint32(u), uint32(v), uint32(w)}
		a, b, c := weightOf(window, set[0], set[1]), weightOf(window, set[0], set[2]), weightOf(window, set[1], set[2])
		if u >= v || v >= w || a*b*c == 0 || weightOf(window, set...) > 0 {
			continue
		}
		triangles.Append(set)
		adamicAdar := 0.0
		for x := range people {
			if adjacency.At(x, u)*adjacency.At(x, v)*adjacency.At(x, w) == 1 {
				adamicAdar += 1 / math.Log(degree[x])
			}
		}
		for model, score := range map[Model]float64{
			Harmonic: 3 / (1/a + 1/b + 1/c), Geometric: math.Pow(a*b*c, 1.0/3), Arithmetic: (a + b + c) / 3,
			AdamicAdar: adamicAdar, Preferential: degree[u] * degree[v] * degree[w],
			Katz:     katz.At(u, v) + katz.At(u, w) + katz.At(v, w),
			PageRank: 0.15 * (walk.At(u, v) + walk.At(v, u) + walk.At(u, w) + walk.At(w, u) + walk.At(v, w) + walk.At(w, v)),
		} {
			scores[model] = append(scores[model], score)
		}
	}
	return triangles, scores
}

func TestFormulasAndOutcomesAgreeWithBruteForce(t *testing.T) {
	windows := randomWindows(1, 25)
	closures := 0
	for i, s := range mustRun(t, windows, 2) {
		triangles, scores := bruteScores(t, windows[i])
		if !slices.Equal(s.Triangles.Vertices, triangles.Vertices) {
			t.Fatalf("window %d: open triangles %v, want %v", i, s.Triangles, triangles)
		}
		for model, want := range scores {
			if !slices.EqualFunc(s.Scores[model], want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-7*b }) {
				t.Fatalf("window %d, %s: got %v, want %v", i, model, s.Scores[model], want)
			}
		}
		for k, closed := range s.Closed {
			if want := !windows[i+1].AfterGap && weightOf(windows[i+1], triangles.At(k)...) > 0; closed != want {
				t.Fatalf("window %d: %v closed is %v", i, triangles.At(k), closed)
			}
			if closed {
				closures++
			}
		}
	}
	if closures == 0 {
		t.Fatal("no triangle closed")
	}
}

func TestGraphFeatures(t *testing.T) {
	// The open triangle 0 1 2 has the common neighbour 3; 4 hangs on the edge 0 1.
	window := Window{
		Groups:  sets.Of([]uint32{0, 1, 3}, []uint32{1, 2, 3}, []uint32{0, 2, 3}, []uint32{0, 1, 4}, []uint32{0}),
		Weights: []float64{1, 2, 7, 4, 1},
	}
	s := mustRun(t, []Window{window}, 1)[0]
	want := []float64{2, 5, 7, 2, 2, 3, 3, 4, 4, 2, 3, 4, 1}
	if s.Triangles.Len() != 1 || len(GraphFeatures()) != len(want) || !slices.Equal(s.Features.Row(0)[:graphFeatureCount], want) {
		t.Fatalf("got %v with %v", s.Triangles, s.Features)
	}
	ofSimplets := s.Features.Row(0)[graphFeatureCount:]
	// Every edge lies in each simplet of three vertices, and none in a tetrahedron.
	if !slices.Equal(ofSimplets[:3], []float64{1, 1, 1}) || ofSimplets[len(ofSimplets)-1] != 0 {
		t.Fatalf("got %v", ofSimplets)
	}
}

func TestNothingSeesALaterWindow(t *testing.T) {
	windows, others := randomWindows(2, 16), randomWindows(3, 16)
	before := mustRun(t, windows, 1)
	for cut := 1; cut < len(windows); cut++ {
		after := mustRun(t, slices.Concat(windows[:cut], others[cut:]), 1)
		for i := range cut {
			if !reflect.DeepEqual(before[i].Features, after[i].Features) || !reflect.DeepEqual(before[i].Scores, after[i].Scores) {
				t.Fatalf("changing the windows from %d on changed the features or scores of window %d", cut, i)
			}
		}
		if reflect.DeepEqual(before[cut].Features, after[cut].Features) {
			t.Fatalf("window %d was not changed", cut)
		}
	}
	for i, s := range before {
		if scored := len(s.Scores[Logistic]) > 0; s.Triangles.Len() > 0 && scored != (s.Phase != Train) {
			t.Fatalf("window %d is for %s, and scored is %v", i, s.Phase, scored)
		}
	}
}

func TestThreadsDoNotChangeTheScores(t *testing.T) {
	windows := randomWindows(4, 10)
	if want := mustRun(t, windows, 1); !reflect.DeepEqual(mustRun(t, windows, 2), want) || !reflect.DeepEqual(mustRun(t, windows, 5), want) {
		t.Fatal("the snapshots differ")
	}
}

func TestTooManyTrianglesAreRefused(t *testing.T) {
	_, err := Run(t.Context(), parallel.Pool{Memory: 8000}, randomWindows(5, 20), nil, Options{Models: Models()})
	if err == nil || !strings.Contains(err.Error(), "shorter windows") {
		t.Fatalf("got %v", err)
	}
}
