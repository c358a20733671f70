package incremental

import (
	"maps"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/census"
)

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
