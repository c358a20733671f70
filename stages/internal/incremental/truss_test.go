package incremental

import (
	"context"
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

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
		supports, truss := NewSupports(pool, shape), NewTruss(pool, nil)
		if seed%3 > 0 {
			truss = NewTruss(pool, coresOf(t, h.current, maxSize, seed%3 == 2))
		}
		must(t, supports.Build(t.Context(), keys(bruteFacets(h.current)), unindexed(rowsOf(before))))
		must(t, truss.Build(t.Context(), supports, false))
		checkCertificates(t, truss, supports)
		for step := range steps {
			supports, truss = restart(t, h, supports, NewSupports(pool, shape)), restart(t, h, truss, NewTruss(pool, nil))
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
			truss.replays = someReplayLimits(h.random, h.vertices)
			appeared, gone, err = truss.Update(t.Context(), supports)
			must(t, err)
			check("levels", tableOf(t, appeared), tableOf(t, gone), before, after)
			checkCertificates(t, truss, supports)
			before = after
		}
	}
}

// coresOf returns what a full pass of support offers.
func coresOf(t *testing.T, interactions []mask, maxSize int, indexAll bool) joist.Cores {
	t.Helper()
	shape, discard := facets.New(keys(bruteFacets(interactions))), func(joist.Cells) error { return nil }
	cores, err := joist.Supports(t.Context(), parallel.Pool{}, nil, shape, joist.Sizes{Min: 2, Max: maxSize}, indexAll, discard)
	must(t, err)
	return cores
}

func TestTrussPeelsTheCoresThatItIsGiven(t *testing.T) {
	tetrahedron := []mask{0b0111, 0b1011, 0b1101, 0b1110}
	cores, supports := coresOf(t, tetrahedron, 3, false), NewSupports(parallel.Pool{}, Shape{MinSize: 2, MaxSize: 3, Bounded: true})
	must(t, supports.Build(t.Context(), listOf(tetrahedron), unindexed(rowsOf(bruteRows(tetrahedron, 3)))))
	must(t, NewTruss(parallel.Pool{}, cores).Build(t.Context(), supports, false))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for size := 2; size <= 3; size++ {
		if _, found, err := cores.PeelInOrder(cancelled, parallel.Pool{}, size); !found {
			t.Errorf("the core of size %d has not been peeled: %v", size, err)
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
	supports, truss := NewSupports(parallel.Pool{}, Shape{MinSize: 2, MaxSize: 2, Graph: true}), NewTruss(parallel.Pool{}, nil)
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
			truss.replays = replayLimits{}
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
	truss.sizes[0].update(supports.sizes[0], truss.replays, b)
	if spent := freeSteps - b.left; b.err != nil || spent > 2000 {
		t.Errorf("a local change took %d steps (%v)", spent, b.err)
	}
}
