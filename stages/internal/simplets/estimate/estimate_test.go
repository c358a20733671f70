package estimate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// skewed returns a connected complex with hubs and leaves.
func skewed(vertices int) [][]uint32 {
	random := rand.New(rand.NewPCG(1, 2))
	var groups [][]uint32
	for v := 1; v < vertices; v++ {
		group := []uint32{uint32(v)}
		for range 1 + random.IntN(2)*random.IntN(4) {
			group = append(group, uint32(float64(v)*math.Pow(random.Float64(), 3)))
		}
		groups = append(groups, group)
	}
	return groups
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func index(t testing.TB, groups ...[]uint32) *induced.Complex {
	return must(induced.New(t.Context(), parallel.Pool{}, sets.Of(groups...), nil))
}

func drawAll(t testing.TB, s Sampler) []Batch {
	return must(s.Draw(t.Context(), parallel.Pool{Threads: 2}, 0, s.Tasks()))
}

func exact(t testing.TB, c *induced.Complex, size int) map[simplet.Word]Estimate {
	counts := must(must(census.New(t.Context(), parallel.Pool{}, c, size)).All(t.Context(), parallel.Pool{}))
	total := 0.0
	for _, count := range counts {
		total += float64(count.Count)
	}
	truth := make(map[simplet.Word]Estimate)
	for _, count := range counts {
		truth[count.Simplet] = Estimate{Count: float64(count.Count), Share: float64(count.Count) / total}
	}
	return truth
}

// checkCalibration runs a method with many seeds. For each simplet that is not rare the mean must be
// within four of its own standard errors of the truth, and about 95% of the intervals must cover it.
func checkCalibration(t *testing.T, truth map[simplet.Word]Estimate, value func(Estimate) float64, run func(seed uint64) []Estimate) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs many seeds")
	}
	const seeds = 60
	sums, squares := make(map[simplet.Word]float64), make(map[simplet.Word]float64)
	covered, intervals := 0, 0
	for seed := range uint64(seeds) {
		for _, e := range run(seed) {
			want, occurs := truth[e.Simplet]
			if !occurs {
				t.Fatalf("%v was sampled but does not occur", e.Simplet)
			}
			if want.Share < 0.01 {
				continue
			}
			miss := value(e) - value(want)
			sums[e.Simplet] += miss
			squares[e.Simplet] += miss * miss
			intervals++
			if math.Abs(miss) <= 1.96*e.Stderr {
				covered++
			}
		}
	}
	for word, sum := range sums {
		if math.Abs(sum) > 4*math.Sqrt(squares[word]) {
			t.Errorf("%v: the mean is off by %g from %g", word, sum/seeds, value(truth[word]))
		}
	}
	if rate := float64(covered) / float64(intervals); !(rate > 0.88 && rate < 0.99) {
		t.Errorf("%d of %d intervals cover the exact value", covered, intervals)
	}
}

func count(e Estimate) float64 { return e.Count }
func share(e Estimate) float64 { return e.Share }

func TestEstimatesAreCalibrated(t *testing.T) {
	c := index(t, skewed(70)...)
	for size := 3; size <= simplet.MaxSize; size++ {
		truth := exact(t, c, size)
		t.Run("color "+strconv.Itoa(size), func(t *testing.T) {
			checkCalibration(t, truth, count, func(seed uint64) []Estimate {
				return Counts(drawAll(t, NewColor(c, Options{size, 4000, seed})))
			})
		})
		t.Run("walk "+strconv.Itoa(size), func(t *testing.T) {
			checkCalibration(t, truth, share, func(seed uint64) []Estimate {
				return Shares(drawAll(t, NewWalk(c, Options{size, 8000, seed})))
			})
		})
	}
}

func TestTasksCanBeDrawnApart(t *testing.T) {
	c := index(t, skewed(200)...)
	options := Options{Size: 5, Samples: 10000, Seed: 7}
	for _, s := range []Sampler{NewColor(c, options), NewWalk(c, options)} {
		var apart []Batch
		for task := range s.Tasks() {
			apart = append(apart, must(s.Draw(t.Context(), parallel.Pool{}, task, task+1))...)
		}
		if len(apart) < 2 || !reflect.DeepEqual(apart, drawAll(t, s)) {
			t.Errorf("%T: tasks drawn one by one differ from the whole", s)
		}
	}
}

func TestSmallComplexes(t *testing.T) {
	options := Options{Size: 4, Samples: MinSamples}
	for _, groups := range [][][]uint32{nil, {{1}}, {{0, 1}}, {{0, 1, 2}, {3, 4, 5}, {6, 7}}} {
		c := index(t, groups...)
		if got := slices.Concat(Counts(drawAll(t, NewColor(c, options))), Shares(drawAll(t, NewWalk(c, options)))); len(got) > 0 {
			t.Errorf("%v holds no simplet, got %v", groups, got)
		}
	}
	// The walk keeps to the larger component, though the other has more edges.
	got := Shares(drawAll(t, NewWalk(index(t, []uint32{0, 1, 2, 3}, []uint32{4, 5}, []uint32{4, 6}, []uint32{4, 7}, []uint32{4, 8}), options)))
	if len(got) != 1 || got[0].Simplet.Name() != "AB AC AD" || got[0].Share != 1 || got[0].Stderr != 0 {
		t.Errorf("got %v", got)
	}
}

// serve answers queries about the groups in a new order each time, and keeps silent about one vertex.
func serve(groups [][]uint32, silent string, queries *int) Query {
	around := make(map[string][][]string)
	for _, group := range groups {
		var labels []string
		for _, v := range group {
			labels = append(labels, strconv.Itoa(int(v)))
		}
		for _, label := range labels {
			around[label] = append(around[label], labels)
		}
	}
	delete(around, silent)
	return func(_ context.Context, vertex string) ([][]string, error) {
		*queries++
		slices.Reverse(around[vertex])
		return around[vertex], nil
	}
}

func TestExploreSamplesTheVerticesThatAnswer(t *testing.T) {
	groups := skewed(40)
	for v := range uint32(39) {
		groups = append(groups, []uint32{v, (v + 2) % 40}, []uint32{v, v + 1})
	}
	var visible [][]uint32
	for _, group := range groups {
		visible = append(visible, slices.DeleteFunc(slices.Clone(group), func(v uint32) bool { return v == 0 }))
	}
	checkCalibration(t, exact(t, index(t, visible...), 4), share, func(seed uint64) []Estimate {
		queries := 0
		explored := must(Explore(t.Context(), parallel.Pool{}, serve(groups, "0", &queries), "5", Options{4, 5000, seed}))
		if queries != 40 || explored.EmptyReplies != 1 {
			t.Fatalf("%d queries and %d silent replies, want each vertex asked once", queries, explored.EmptyReplies)
		}
		return Shares(explored.Batches)
	})
}

func TestExploreIsTheSameWithoutMemory(t *testing.T) {
	var roomy, tight int
	options := Options{Size: 5, Samples: 500}
	want := must(Explore(t.Context(), parallel.Pool{}, serve(skewed(60), "", &roomy), "9", options))
	got := must(Explore(t.Context(), parallel.Pool{Memory: 1}, serve(skewed(60), "", &tight), "9", options))
	if !reflect.DeepEqual(got, want) || tight <= roomy || tight > options.Samples {
		t.Errorf("%d queries gave %v, but %d gave %v", roomy, want, tight, got)
	}
	_, err := Explore(t.Context(), parallel.Pool{}, serve(skewed(60), "9", &tight), "9", options)
	if !errors.Is(err, ErrIsolatedStart) {
		t.Errorf("a silent start gave %v", err)
	}
}
