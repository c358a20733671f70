package incremental

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// chain holds every tracker of a complex, fed as the stages feed them.
type chain struct {
	reducer  *Reducer
	summary  *Summary
	supports *Supports
	truss    *Truss
	census   *Census
	clique   *Clique
	classes  *Classes

	rectangles, weighted *Cycles
	wings, weightedTruss *CycleTruss
	shortcut             *Shortcut // or nil
	ranking              *Ranking
	labels               []string
}

func newChain() chain {
	var pool parallel.Pool
	supports := NewSupports(pool, Shape{MinSize: 2, MaxSize: 3, Bounded: true})
	labels := make([]string, 1100)
	for v := range labels {
		labels[v] = strconv.Itoa(v)
	}
	return chain{
		reducer: &Reducer{}, summary: &Summary{}, supports: supports, truss: NewTruss(pool, nil),
		census: NewCensus(pool, 4), clique: &Clique{}, classes: &Classes{},
		rectangles: NewCycles(pool, measure.Of(measure.Options{Name: measure.Rectangle, Weighting: "none"})), wings: &CycleTruss{},
		weighted: NewCycles(pool, measure.Of(measure.Options{Name: measure.Triangle, Weighting: "min", Alpha: 4})), weightedTruss: &CycleTruss{},
		shortcut: NewShortcut(pool, joist.Sizes{Min: 2, Max: 3}), ranking: NewRanking(5, 0), labels: labels,
	}
}

func emptyChain(t *testing.T) chain {
	c, ctx := newChain(), t.Context()
	c.summary.Build(sets.List{}, bruteSummary(nil))
	must(t, errors.Join(
		c.reducer.Build(ctx, sets.List{}, sets.List{}), c.supports.Build(ctx, sets.List{}, Unindexed{}),
		c.truss.Build(ctx, c.supports, false), c.census.Build(ctx, sets.List{}, nil),
		c.clique.Build(ctx, projection.Groups{}, Edges{}), c.classes.Build(ctx, projection.Groups{}),
		c.rectangles.Build(ctx, Rows{}, sets.List{}), c.wings.Build(ctx, c.rectangles, false),
		c.weighted.Build(ctx, Rows{}, sets.List{}), c.weightedTruss.Build(ctx, c.weighted, false),
		c.shortcut.Build(ctx, sets.List{}, Rows{}),
	))
	return c
}

func (c chain) trackers() []Tracker {
	trackers := []Tracker{
		c.reducer, c.summary, c.supports, c.truss, c.census, c.clique, c.classes,
		c.rectangles, c.wings, c.weighted, c.weightedTruss, c.ranking,
	}
	if c.shortcut != nil {
		trackers = append(trackers, c.shortcut)
	}
	return trackers
}

func (c chain) update(ctx context.Context, added, removed sets.List) error {
	groups := func(list sets.List) projection.Groups {
		return projection.Groups{Members: list, Weights: slices.Repeat([]float64{0.5}, list.Len()), Names: make([]string, list.Len())}
	}
	var errs [13]error
	var came, went Edges
	var appeared, gone Rows
	came, went, errs[0] = c.clique.Update(ctx, groups(added), groups(removed))
	_, _, errs[1] = c.classes.Update(ctx, groups(added), groups(removed))
	added, removed, errs[2] = c.reducer.Update(ctx, added, removed)
	errs[3] = c.summary.Update(ctx, added, removed)
	_, _, errs[4] = c.supports.Update(ctx, added, removed)
	appeared, gone, errs[5] = c.truss.Update(ctx, c.supports)
	_, _, errs[6] = c.ranking.Update(ctx, appeared, gone, c.labels, c.truss.All(c.supports))
	errs[7] = c.census.Update(ctx, added, removed)
	_, _, errs[8] = c.rectangles.Update(ctx, measure.Edges{List: added}, measure.Edges{List: removed})
	_, _, errs[9] = c.wings.Update(ctx, c.rectangles)
	_, _, errs[10] = c.weighted.Update(ctx, measure.Edges{List: came.Ends, Weights: came.Weights}, measure.Edges{List: went.Ends, Weights: went.Weights})
	_, _, errs[11] = c.weightedTruss.Update(ctx, c.weighted)
	if c.shortcut != nil {
		_, _, errs[12] = c.shortcut.Update(ctx, added, removed)
	}
	return errors.Join(errs[:]...)
}

// slide takes the steps from lo to hi of a window of 30 interactions over ever new vertices.
func (c chain) slide(t *testing.T, lo, hi uint32) {
	t.Helper()
	interaction := func(i uint32) sets.List { return sets.Of([]uint32{i / 3, i/3 + 1 + i%3, i/3 + 4 + i%2, i/3 + 7}) }
	const span = 30
	for i := lo; i < hi; i++ {
		var expired sets.List
		if i >= span {
			expired = interaction(i - span)
		}
		must(t, c.update(t.Context(), interaction(i), expired))
	}
}

func TestTrackersStayLevelUnderASlidingWindow(t *testing.T) {
	c := emptyChain(t)
	c.shortcut = nil // it grows until it asks for a full pass
	peaks := func(lo, hi uint32) []int {
		most := make([]int, len(c.trackers()))
		for i := lo; i < hi; i++ {
			c.slide(t, i, i+1)
			for j, tracker := range c.trackers() {
				most[j] = max(most[j], storedBytes(tracker))
			}
		}
		return most
	}
	early, late := peaks(0, 500), peaks(500, 3000)
	for i, tracker := range c.trackers() {
		if late[i] > 2*early[i] {
			t.Errorf("%T has grown from %d to %d bytes", tracker, early[i], late[i])
		}
	}
}

func TestLargeChangesAskForAFullPass(t *testing.T) {
	crowd := make([]uint32, 2000)
	for v := range crowd {
		crowd[v] = uint32(v)
	}
	c := emptyChain(t)
	if _, _, err := c.supports.Update(t.Context(), sets.Of(crowd), sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("supports: got %v", err)
	}
	if err := c.census.Update(t.Context(), sets.Of(crowd), sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("census: got %v", err)
	}
	tight := NewSupports(parallel.Pool{Memory: 1 << 16}, c.supports.shape)
	must(t, tight.Build(t.Context(), sets.List{}, Unindexed{}))
	if _, _, err := tight.Update(t.Context(), sets.Of(crowd[:20]), sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("supports beyond the memory allowed: got %v", err)
	}
	if err := c.summary.Update(t.Context(), sets.Of(crowd), sets.List{}); err != nil || c.summary.Totals().Triangles != 2000*1999*1998/6 {
		t.Errorf("summary: got %+v, %v", c.summary.Totals(), err)
	}
}

func TestUpdatesHeedCancellationAndRefuseUnknownRows(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	edge := sets.Of([]uint32{1, 2})
	if err := emptyChain(t).update(ctx, edge, sets.List{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancellation", err)
	}
	if err := emptyChain(t).update(t.Context(), sets.List{}, edge); !errors.Is(err, errInconsistent) {
		t.Errorf("got %v for removing what is not there", err)
	}
}
