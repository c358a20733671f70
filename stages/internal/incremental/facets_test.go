package incremental

import (
	"testing"
)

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
