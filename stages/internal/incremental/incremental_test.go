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
	"github.com/joistflow/joist/stages/internal/simplets/census"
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
		reducer := &Reducer{}
		must(t, reducer.Build(t.Context(), listOf(h.current), keys(bruteFacets(h.current))))
		for step := range 4 * steps {
			reducer = restart(t, h, reducer, &Reducer{})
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
		summary := &Summary{}
		summary.Build(keys(bruteFacets(h.current)), bruteSummary(h.current))
		for step := range steps {
			summary = restart(t, h, summary, &Summary{})
			added, removed := h.facetChanges()
			must(t, summary.Update(t.Context(), added, removed))
			if got, want := summary.Totals(), bruteSummary(h.current); got != want {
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
		pool, shape := parallel.Pool{Threads: 2}, Shape{MinSize: 2, MaxSize: maxSize, Bounded: true}
		before := bruteRows(h.current, maxSize)
		supports, truss := NewSupports(pool, shape), NewTruss(pool)
		must(t, supports.Build(t.Context(), keys(bruteFacets(h.current)), unindexed(rowsOf(before))))
		must(t, truss.Build(t.Context(), supports, false))
		checkCertificates(t, truss, supports)
		for step := range steps {
			supports, truss = restart(t, h, supports, NewSupports(pool, shape)), restart(t, h, truss, NewTruss(pool))
			if h.random.IntN(8) == 0 { // which numbers the cells anew under the Truss
				must(t, supports.Build(t.Context(), keys(bruteFacets(h.current)), unindexed(rowsOf(before))))
			}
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
			if appeared.Cells.Len()+gone.Cells.Len() == 0 {
				continue // as the runner does
			}
			if h.random.IntN(8) == 0 {
				must(t, truss.Build(t.Context(), supports, true))
			}
			appeared, gone, err = truss.Update(t.Context(), supports)
			must(t, err)
			check("levels", tableOf(t, appeared), tableOf(t, gone), before, after)
			checkCertificates(t, truss, supports)
			before = after
		}
	}
}

// checkCertificates finds a fault in the order long before it would show as a wrong level.
func checkCertificates(t *testing.T, truss *Truss, supports *Supports) {
	t.Helper()
	for i, layer := range truss.sizes {
		layer.follow(supports.sizes[i])
		checkLayer(t, layer)
	}
}

func checkLayer(t *testing.T, layer *trussLayer) {
	t.Helper()
	b := newBudget(t.Context(), 1<<40)
	peek := layer.cellStates // state would widen every cell
	peek.words, peek.wide = slices.Clone(peek.words), slices.Clone(peek.wide)
	for c := range uint32(len(layer.levels)) {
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
		state, level := *peek.state(c), int32(layer.levels[c])
		if owned > state.owned || state.owned > level || state.slack < 0 || state.slack > high-level || state.phase != idle || state.links != 0 {
			t.Fatalf("cell %v at level %d owns %d joists and has %d, but its state is %+v", layer.rows.at(c), level, owned, high, state)
		}
	}
}

func unindexed(rows Rows) (u Unindexed) {
	u.Add(rows, 0)
	return u
}

// graphTrackers tracks the edges of the rows.
func graphTrackers(t *testing.T, rows Rows) (*Supports, *Truss) {
	t.Helper()
	supports, truss := NewSupports(parallel.Pool{}, Shape{MinSize: 2, MaxSize: 2, Graph: true}), NewTruss(parallel.Pool{})
	must(t, supports.Build(t.Context(), sets.List{}, unindexed(rows)))
	must(t, truss.Build(t.Context(), supports, false))
	return supports, truss
}

// edgeRows are the rows of the triangle measure.
func edgeRows(interactions []mask) map[mask]values {
	rows := bruteRows(interactions, 2)
	for edge, row := range rows {
		rows[edge] = values{support: row.support, level: row.level}
	}
	return rows
}

// The edges whose support changes both come and go, as if their weights had changed.
func TestTrussOfAGraphWithNoRoomInItsOrder(t *testing.T) {
	for seed := range uint64(seeds) {
		h := newHistory(seed, 16)
		h.current = append(h.current, 0b11)
		before := edgeRows(h.current)
		supports, truss := graphTrackers(t, rowsOf(before))
		for range steps / 2 {
			layer := truss.sizes[0]
			order := make([]uint32, len(layer.levels))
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
				layer.state(c).position = int64(position)
			}
			h.step()
			after := edgeRows(h.current)
			supports = restart(t, h, supports, NewSupports(supports.pool, supports.shape))
			_, _, err := supports.Update(t.Context(), rowsOf(difference(after, before)).Cells, rowsOf(difference(before, after)).Cells)
			must(t, err)
			appeared, gone, err := truss.Update(t.Context(), supports)
			must(t, err)
			if !maps.Equal(tableOf(t, appeared), difference(after, before)) || !maps.Equal(tableOf(t, gone), difference(before, after)) {
				t.Fatalf("seed %d: wrong rows", seed)
			}
			checkCertificates(t, truss, supports)
			before = after
		}
	}
}

func TestTrussRefusesSupportsThatHaveHadNoUpdate(t *testing.T) {
	supports, truss := graphTrackers(t, rowsOf(edgeRows([]mask{0b111})))
	if _, _, err := truss.Update(t.Context(), supports); !errors.Is(err, errInconsistent) {
		t.Errorf("got %v", err)
	}
}

func TestCensusMatchesBruteForce(t *testing.T) {
	for seed := range uint64(2 * seeds) {
		h, size := newHistory(seed, 12), 3+int(min(seed%4, 1))
		want := func() (counts []census.Count) {
			byWord := bruteCounts(h.current, h.vertices, size)
			for _, word := range slices.Sorted(maps.Keys(byWord)) {
				counts = append(counts, census.Count{Simplet: word, Count: byWord[word]})
			}
			return counts
		}
		tracker := NewCensus(parallel.Pool{}, size)
		must(t, tracker.Build(t.Context(), keys(bruteFacets(h.current)), want()))
		for step := range steps {
			tracker = restart(t, h, tracker, NewCensus(parallel.Pool{}, size))
			added, removed := h.facetChanges()
			must(t, tracker.Update(t.Context(), added, removed))
			if got := tracker.Counts(); !slices.Equal(got, want()) {
				t.Fatalf("seed %d, step %d:\ngot  %v\nwant %v", seed, step, got, want())
			}
		}
	}
}

// groupsOf weighs each interaction in whole numbers, or in fractions, which floats cannot sum exactly.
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
		h, divisor := newHistory(seed, 12), []float64{1, 10, 1e9}[seed%3]
		before := bruteEdges(h.current, divisor)
		var edges Edges
		for edge, weight := range before {
			edges.append(edge.vertices(), weight)
		}
		clique := &Clique{}
		must(t, clique.Build(t.Context(), groupsOf(h.current, divisor), edges))
		for step := range steps {
			clique = restart(t, h, clique, &Clique{})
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
	nameOf := func(m mask) string { return []string{"", "a", "bc"}[m%3] }
	named := func(interactions []mask) projection.Groups {
		groups := groupsOf(interactions, 1)
		for i, m := range interactions {
			groups.Names[i] = nameOf(m)
		}
		return groups
	}
	for seed := range uint64(seeds) {
		h, byName := newHistory(seed, 6), seed%2 == 0
		classes := &Classes{ByName: byName}
		must(t, classes.Build(t.Context(), named(h.current)))
		for range 4 * steps {
			classes = restart(t, h, classes, &Classes{ByName: byName})
			was := slices.Clone(h.current)
			added, removed := h.step()
			affected := func(all []mask) sets.List {
				return listOf(slices.DeleteFunc(slices.Clone(all), func(m mask) bool {
					return !slices.ContainsFunc(slices.Concat(added, removed), func(other mask) bool {
						return m == other || byName && nameOf(m) != "" && nameOf(m) == nameOf(other)
					})
				}))
			}
			before, after, err := classes.Update(t.Context(), named(added), named(removed))
			must(t, err)
			if !sameSets(before.Members, affected(was)) || !sameSets(after.Members, affected(h.current)) {
				t.Fatalf("seed %d: got %v, then %v", seed, before.Members, after.Members)
			}
			for i, name := range after.Names {
				if m := maskOf(after.Members.At(i)); name != nameOf(m) || after.Weights[i] != float64(1+m%7) {
					t.Fatalf("seed %d: %b is %q and weighs %v", seed, m, name, after.Weights[i])
				}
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
	clique   *Clique
	classes  *Classes
}

func newChain() chain {
	var pool parallel.Pool
	supports := NewSupports(pool, Shape{MinSize: 2, MaxSize: 3, Bounded: true})
	return chain{&Reducer{}, &Summary{}, supports, NewTruss(pool), NewCensus(pool, 4), &Clique{}, &Classes{}}
}

func emptyChain(t *testing.T) chain {
	c, ctx := newChain(), t.Context()
	c.summary.Build(sets.List{}, bruteSummary(nil))
	must(t, errors.Join(
		c.reducer.Build(ctx, sets.List{}, sets.List{}), c.supports.Build(ctx, sets.List{}, Unindexed{}),
		c.truss.Build(ctx, c.supports, false), c.census.Build(ctx, sets.List{}, nil),
		c.clique.Build(ctx, projection.Groups{}, Edges{}), c.classes.Build(ctx, projection.Groups{}),
	))
	return c
}

func (c chain) trackers() []Tracker {
	return []Tracker{c.reducer, c.summary, c.supports, c.truss, c.census, c.clique, c.classes}
}

func (c chain) update(ctx context.Context, added, removed sets.List) error {
	groups := func(list sets.List) projection.Groups {
		return projection.Groups{Members: list, Weights: slices.Repeat([]float64{0.5}, list.Len()), Names: make([]string, list.Len())}
	}
	var errs [7]error
	_, _, errs[0] = c.clique.Update(ctx, groups(added), groups(removed))
	_, _, errs[1] = c.classes.Update(ctx, groups(added), groups(removed))
	added, removed, errs[2] = c.reducer.Update(ctx, added, removed)
	errs[3] = c.summary.Update(ctx, added, removed)
	_, _, errs[4] = c.supports.Update(ctx, added, removed)
	_, _, errs[5] = c.truss.Update(ctx, c.supports)
	errs[6] = c.census.Update(ctx, added, removed)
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

// A strip of triangles is all one level, of which an update must visit only a few cells.
func TestLocalChangeStaysLocal(t *testing.T) {
	const length = 10_000
	var strip Rows
	for v := range uint32(length) {
		for _, step := range []uint32{1, 2} {
			if w := v + step; w < length {
				strip.append([]uint32{v, w}, values{support: 2, level: 1})
			}
		}
	}
	supports, truss := graphTrackers(t, strip)
	_, _, err := supports.Update(t.Context(), sets.Of([]uint32{0, 3}), sets.List{})
	must(t, err)
	b := newBudget(t.Context(), 0)
	truss.sizes[0].update(supports.sizes[0], b)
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
