package incremental

import (
	"errors"
	"maps"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// leastRows keeps all rows up to a size. Above it, it keeps the nontrivial ones and fixes their neighbours.
func leastRows(all map[mask]values, listed, minSize int) map[mask]values {
	rows := map[mask]values{}
	for cell, row := range all {
		if cell.size() < minSize || cell.size() > listed && row.level == row.bound {
			continue
		}
		rows[cell] = values{support: row.support, bound: row.bound}
		for other, v := range all {
			if cell.size() > listed && other.size() == cell.size() && (other^cell).size() == 2 && v.level == v.bound {
				rows[other] = values{support: int32(v.bound), bound: v.bound}
			}
		}
	}
	return rows
}

func nontrivialOnly(t *testing.T, rows Rows, minSize int) map[mask]rankedValues {
	return wideTableOf(t, rows.filter(func(i int) bool { return rows.Cells.Size(i) >= minSize }).Nontrivial())
}

// peelRows is what a full pass of peel makes of a table of supports.
func peelRows(t *testing.T, table map[mask]values, sizes joist.Sizes) (rows Rows) {
	for size := sizes.Min; size <= sizes.Max; size++ {
		cells := joist.Cells{Size: size}
		for cell, row := range table {
			if cell.size() == size {
				cells.Append(cell.vertices(), int64(row.support), int64(row.bound))
			}
		}
		levels, err := joist.Peel(t.Context(), parallel.Pool{}, cells)
		must(t, err)
		for i, level := range levels {
			rows.append(cells.At(i), values{int32(cells.Supports[i]), int16(cells.Bounds[i]), int16(level)})
		}
	}
	return rows
}

func TestShortcutMatchesBruteForce(t *testing.T) {
	for seed := range uint64(2 * seeds) {
		h, sizes := newHistory(seed, 13), joist.Sizes{Min: 2 + int(seed%4/3), Max: 5}
		h.maxSize += int(seed % 2 * 3)
		all := bruteRows(h.current, sizes.Max)
		table, before := leastRows(all, 1+int(seed%3), sizes.Min), nontrivialOnly(t, rowsOf(all), sizes.Min)
		shortcut := NewShortcut(parallel.Pool{}, sizes)
		must(t, shortcut.Build(t.Context(), keys(bruteFacets(h.current)), rowsOf(table)))
		for step := range steps {
			shortcut = restart(t, h, shortcut, NewShortcut(parallel.Pool{}, sizes))
			added, removed := h.facetChanges()
			appeared, gone, err := shortcut.Update(t.Context(), added, removed)
			must(t, err)
			for cell, row := range withoutLevels(tableOf(t, gone)) {
				if had, found := table[cell]; !found || had != row {
					t.Fatalf("seed %d, step %d: the table lacks %b %v", seed, step, cell, row)
				}
				delete(table, cell)
			}
			want := len(table) + appeared.Cells.Len()
			maps.Copy(table, withoutLevels(tableOf(t, appeared)))
			after := nontrivialOnly(t, rowsOf(bruteRows(h.current, sizes.Max)), sizes.Min)
			if len(table) != want || !maps.Equal(nontrivialOnly(t, peelRows(t, table, sizes), 0), after) {
				t.Fatalf("seed %d, step %d: the table does not peel to the nontrivial rows", seed, step)
			}
			appeared, gone, _ = ShortcutLevels{}.Update(t.Context(), shortcut)
			checkChanges(t, seed, appeared.Nontrivial(), gone.Nontrivial(), before, after)
			every := map[mask]rankedValues{}
			for batch := range (ShortcutLevels{}).All(shortcut) {
				maps.Copy(every, wideTableOf(t, batch.Nontrivial()))
			}
			if !maps.Equal(every, after) {
				t.Fatalf("seed %d, step %d: All gives %v, want %v", seed, step, every, after)
			}
			before = after
		}
	}
}

// The edges of a complete graph, as facets, make every one of them nontrivial.
func TestShortcutGivesWayToAFullPass(t *testing.T) {
	var vertices []uint32
	for v := range uint32(150) {
		vertices = append(vertices, v)
	}
	var edges sets.List
	for edge := range subsets(vertices, 2) {
		edges.Append(edge)
	}
	shortcut := NewShortcut(parallel.Pool{}, joist.Sizes{Min: 2, Max: 3})
	must(t, shortcut.Build(t.Context(), sets.List{}, Rows{}))
	if _, _, err := shortcut.Update(t.Context(), edges, sets.List{}); !errors.Is(err, errCostly) {
		t.Errorf("got %v, want %v", err, errCostly)
	}
}
