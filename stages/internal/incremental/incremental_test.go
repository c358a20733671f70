package incremental

import (
	"context"
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const (
	seeds = 40
	steps = 25
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// facetChanges takes a step, and returns the facets that came and went.
func (h *history) facetChanges() (added, removed sets.List) {
	before := bruteFacets(h.current)
	h.step()
	after := bruteFacets(h.current)
	return keys(difference(after, before)), keys(difference(before, after))
}

func sameSets(a, b sets.List) bool {
	sorted := func(list sets.List) (masks []mask) {
		for i := range list.Len() {
			masks = append(masks, maskOf(list.At(i)))
		}
		slices.Sort(masks)
		return masks
	}
	return slices.Equal(sorted(a), sorted(b))
}

func TestReducerMatchesBruteForce(t *testing.T) {
	for seed := range uint64(seeds) {
		h := newHistory(seed, 20)
		reducer, err := NewReducer(t.Context(), listOf(h.current), keys(bruteFacets(h.current)))
		must(t, err)
		for step := range 4 * steps {
			before := bruteFacets(h.current)
			added, removed := h.step()
			after := bruteFacets(h.current)
			appeared, gone, err := reducer.Update(t.Context(), listOf(added), listOf(removed))
			must(t, err)
			if !sameSets(appeared, keys(difference(after, before))) || !sameSets(gone, keys(difference(before, after))) {
				t.Fatalf("seed %d, step %d: got +%v -%v", seed, step, appeared, gone)
			}
		}
	}
}

func TestSummaryMatchesBruteForce(t *testing.T) {
	for seed := range uint64(2 * seeds) {
		h := newHistory(seed, 30)
		if seed%2 == 0 { // sparse enough to fall apart
			h.usual, h.current = 1+h.vertices/h.maxSize, nil
		}
		summary := NewSummary(keys(bruteFacets(h.current)), bruteSummary(h.current))
		for step := range steps {
			added, removed := h.facetChanges()
			got, err := summary.Update(t.Context(), added, removed)
			must(t, err)
			if want := bruteSummary(h.current); got != want {
				t.Fatalf("seed %d, step %d: got %+v, want %+v", seed, step, got, want)
			}
		}
	}
}

func TestSupportsAndTrussMatchBruteForce(t *testing.T) {
	for seed := range uint64(seeds) {
		h, maxSize := newHistory(seed, 14), 4
		if seed%10 == 0 { // dense enough for directly indexed coface lists
			h.vertices, h.maxSize, h.usual, maxSize = 44, 4, 400, 2
			for range h.usual {
				h.current = append(h.current, h.draw())
			}
		}
		pool := parallel.Pool{Threads: 2}
		before := bruteRows(h.current, maxSize)
		supports, err := NewSupports(t.Context(), pool, keys(bruteFacets(h.current)), rowsOf(before), Shape{2, maxSize, true})
		must(t, err)
		truss, err := NewTruss(t.Context(), pool, rowsOf(before), rowsOf(before))
		must(t, err)
		for step := range steps {
			added, removed := h.facetChanges()
			after := bruteRows(h.current, maxSize)
			check := func(what string, appeared, gone, before, after map[mask]values) {
				if !maps.Equal(appeared, difference(after, before)) || !maps.Equal(gone, difference(before, after)) {
					t.Fatalf("seed %d, step %d, %s:\ngot +%v -%v\nwant +%v -%v", seed, step, what,
						appeared, gone, difference(after, before), difference(before, after))
				}
			}
			appeared, gone, err := supports.Update(t.Context(), added, removed)
			must(t, err)
			check("supports", withoutLevels(tableOf(t, appeared)), withoutLevels(tableOf(t, gone)), withoutLevels(before), withoutLevels(after))
			appeared, gone, err = truss.Update(t.Context(), appeared, gone)
			must(t, err)
			check("levels", tableOf(t, appeared), tableOf(t, gone), before, after)
			for _, layer := range truss.sizes {
				checkCertificates(t, layer)
			}
			before = after
		}
	}
}

// checkCertificates finds a fault in the order long before it would show as a wrong level.
func checkCertificates(t *testing.T, layer *trussLayer) {
	t.Helper()
	b := newBudget(t.Context(), 1<<40)
	for c := range uint32(layer.bound()) {
		if !layer.alive(c) {
			continue
		}
		var owned, high int32
		for joist := range slices.Chunk(layer.joists.list(c, b), layer.size) {
			if !slices.ContainsFunc(joist, func(d uint32) bool { return layer.before(d, c) }) {
				owned++
			}
			if layer.lowest(joist) >= layer.levels[c] {
				high++
			}
		}
		state, level := layer.states[c], layer.levels[c]
		if owned > state.owned || state.owned > level || state.slack < 0 || state.slack > high-level || state.phase != idle || state.links != 0 {
			t.Fatalf("cell %v at level %d owns %d joists and has %d, but its state is %+v", layer.at(c), level, owned, high, state)
		}
	}
}

func TestTrussWithNoRoomInItsOrder(t *testing.T) {
	for seed := range uint64(seeds) {
		h := newHistory(seed, 16)
		h.current = append(h.current, 0b11)
		before := bruteRows(h.current, 2)
		truss, err := NewTruss(t.Context(), parallel.Pool{}, rowsOf(before), rowsOf(before))
		must(t, err)
		layer := truss.sizes[0]
		for range steps / 2 {
			order := make([]uint32, layer.bound())
			for c := range order {
				order[c] = uint32(c)
			}
			slices.SortFunc(order, func(c, d uint32) int {
				if layer.before(c, d) {
					return -1
				}
				return 1
			})
			for position, c := range order {
				layer.states[c].position = int64(position)
			}
			h.step()
			after := bruteRows(h.current, 2)
			bareBefore, bareAfter := withoutLevels(before), withoutLevels(after)
			appeared, _, err := truss.Update(t.Context(), rowsOf(difference(bareAfter, bareBefore)), rowsOf(difference(bareBefore, bareAfter)))
			must(t, err)
			if !maps.Equal(tableOf(t, appeared), difference(after, before)) {
				t.Fatalf("seed %d: wrong levels", seed)
			}
			checkCertificates(t, layer)
			before = after
		}
	}
}

func TestCensusMatchesBruteForce(t *testing.T) {
	for seed := range uint64(2 * seeds) {
		h, size := newHistory(seed, 12), 3+int(min(seed%4, 1))
		census, err := NewCensus(t.Context(), parallel.Pool{}, keys(bruteFacets(h.current)), size)
		must(t, err)
		counts := bruteCounts(h.current, h.vertices, size)
		for step := range steps {
			added, removed := h.facetChanges()
			changes, err := census.Update(t.Context(), added, removed)
			must(t, err)
			for word, change := range changes {
				counts[word] += change
				if counts[word] == 0 {
					delete(counts, word)
				}
			}
			if want := bruteCounts(h.current, h.vertices, size); !maps.Equal(counts, want) {
				t.Fatalf("seed %d, step %d:\ngot  %v\nwant %v", seed, step, counts, want)
			}
		}
	}
}

// groupsOf weighs each interaction in whole numbers, or in tenths, which floats cannot sum exactly.
func groupsOf(interactions []mask, divisor float64) projection.Groups {
	groups := projection.Groups{Members: listOf(interactions), Names: make([]string, len(interactions))}
	for _, m := range interactions {
		groups.Weights = append(groups.Weights, float64(1+m%7)/divisor)
	}
	return groups
}

func bruteEdges(interactions []mask, divisor float64) map[mask]float64 {
	edges := map[mask]float64{}
	for _, m := range interactions {
		for pair := range subsets(m.vertices(), 2) {
			edges[maskOf(pair)] += float64(1 + m%7)
		}
	}
	for edge := range edges {
		edges[edge] /= divisor
	}
	return edges
}

func TestCliqueMatchesBruteForce(t *testing.T) {
	weights := func(edges Edges) map[mask]float64 {
		table := map[mask]float64{}
		for i, weight := range edges.Weights {
			table[maskOf(edges.Ends.At(i))] += weight
		}
		return table
	}
	for seed := range uint64(seeds) {
		h, divisor := newHistory(seed, 12), []float64{1, 10}[seed%2]
		before := bruteEdges(h.current, divisor)
		var edges Edges
		for edge, weight := range before {
			edges.append(edge.vertices(), weight)
		}
		clique, err := NewClique(t.Context(), groupsOf(h.current, divisor), edges)
		must(t, err)
		for step := range steps {
			added, removed := h.step()
			after := bruteEdges(h.current, divisor)
			appeared, gone, err := clique.Update(t.Context(), groupsOf(added, divisor), groupsOf(removed, divisor))
			must(t, err)
			if !maps.Equal(weights(appeared), difference(after, before)) || !maps.Equal(weights(gone), difference(before, after)) {
				t.Fatalf("seed %d, step %d: got +%v -%v", seed, step, appeared, gone)
			}
			before = after
		}
	}
}

func TestClassesReturnWholeClasses(t *testing.T) {
	for seed := range uint64(seeds) {
		h := newHistory(seed, 6)
		classes, err := NewClasses(t.Context(), groupsOf(h.current, 1), false)
		must(t, err)
		for range steps {
			was := slices.Clone(h.current)
			added, removed := h.step()
			affected := func(all []mask) sets.List {
				return listOf(slices.DeleteFunc(slices.Clone(all), func(m mask) bool { return !slices.Contains(added, m) && !slices.Contains(removed, m) }))
			}
			before, after, err := classes.Update(t.Context(), groupsOf(added, 1), groupsOf(removed, 1))
			must(t, err)
			if !sameSets(before.Members, affected(was)) || !sameSets(after.Members, affected(h.current)) {
				t.Fatalf("seed %d: got %v, then %v", seed, before.Members, after.Members)
			}
		}
	}
}

// chain holds every tracker of a complex, fed as the stages feed them.
type chain struct {
	reducer  *Reducer
	summary  *Summary
	supports *Supports
	truss    *Truss
	census   *Census
}

func emptyChain(t *testing.T) chain {
	c := chain{summary: NewSummary(sets.List{}, bruteSummary(nil))}
	var errs [4]error
	c.reducer, errs[0] = NewReducer(t.Context(), sets.List{}, sets.List{})
	c.supports, errs[1] = NewSupports(t.Context(), parallel.Pool{}, sets.List{}, Rows{}, Shape{2, 3, true})
	c.truss, errs[2] = NewTruss(t.Context(), parallel.Pool{}, Rows{}, Rows{})
	c.census, errs[3] = NewCensus(t.Context(), parallel.Pool{}, sets.List{}, 4)
	must(t, errors.Join(errs[:]...))
	return c
}

func (c chain) update(ctx context.Context, added, removed sets.List) error {
	var errs [5]error
	var appeared, gone Rows
	added, removed, errs[0] = c.reducer.Update(ctx, added, removed)
	_, errs[1] = c.summary.Update(ctx, added, removed)
	appeared, gone, errs[2] = c.supports.Update(ctx, added, removed)
	_, _, errs[3] = c.truss.Update(ctx, appeared, gone)
	_, errs[4] = c.census.Update(ctx, added, removed)
	return errors.Join(errs[:]...)
}

func TestTrackersStayLevelUnderASlidingWindow(t *testing.T) {
	c := emptyChain(t)
	interaction := func(i uint32) sets.List { return sets.Of([]uint32{i / 3, i/3 + 1 + i%3, i/3 + 4 + i%2, i/3 + 7}) }
	const span = 30
	for i := range uint32(3000) {
		var expired sets.List
		if i >= span {
			expired = interaction(i - span)
		}
		must(t, c.update(t.Context(), interaction(i), expired))
	}
	for what, entries := range map[string]int{
		"interactions": len(c.reducer.entries), "facets": c.summary.facets.list.Len(),
		"cells": c.supports.sizes[1].bound(), "faces": len(c.truss.sizes[1].cofaces), "triangles": len(c.census.triangles.cofaces),
	} {
		if entries > 12*span {
			t.Errorf("%d %s are stored for a window of %d interactions", entries, what, span)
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
	if _, err := c.census.Update(t.Context(), sets.Of(crowd), sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("census: got %v", err)
	}
	tight, err := NewSupports(t.Context(), parallel.Pool{Memory: 1 << 16}, sets.List{}, Rows{}, Shape{2, 3, true})
	must(t, err)
	if _, _, err := tight.Update(t.Context(), sets.Of(crowd[:20]), sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("supports beyond the memory allowed: got %v", err)
	}
	if totals, err := c.summary.Update(t.Context(), sets.Of(crowd), sets.List{}); err != nil || totals.Triangles != 2000*1999*1998/6 {
		t.Errorf("summary: got %+v, %v", totals, err)
	}
}

// A strip of triangles is all one level, of which an update must visit only a few cells.
func TestLocalChangeStaysLocal(t *testing.T) {
	const length = 10_000
	var strip, chord Rows
	for v := range uint32(length) {
		for _, step := range []uint32{1, 2} {
			if w := v + step; w < length {
				strip.append([]uint32{v, w}, values{support: 2, level: 1})
			}
		}
	}
	truss, err := NewTruss(t.Context(), parallel.Pool{}, strip, strip)
	must(t, err)
	chord.append([]uint32{0, 3}, values{support: 2})
	b := newBudget(t.Context(), 0)
	truss.sizes[0].update(chord, Rows{}, b)
	if spent := freeSteps - b.left; b.err != nil || spent > 2000 {
		t.Errorf("a local change took %d steps (%v)", spent, b.err)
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

// A strip of triangles unravels from its ends, a few cells a pass, so the sweep must finish its order.
func TestOrderOfALongCascade(t *testing.T) {
	var strip []mask
	for v := range 62 {
		strip = append(strip, 0b111<<v)
	}
	rows := bruteRows(strip, 2)
	truss, err := NewTruss(t.Context(), parallel.Pool{}, rowsOf(rows), rowsOf(rows))
	must(t, err)
	checkCertificates(t, truss.sizes[0])

	for cell, row := range rows {
		rows[cell] = values{support: row.support}
	}
	if _, err := NewTruss(t.Context(), parallel.Pool{}, rowsOf(rows), rowsOf(rows)); !errors.Is(err, errInconsistent) {
		t.Errorf("got %v for levels that are too low", err)
	}
}
