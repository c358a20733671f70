package projection

import (
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// The star's centre has its neighbours sorted in a bitmap, and the path's vertices by comparing.
func TestManyBatchesHoldEachEdgeOnceAndInOrder(t *testing.T) {
	const last = 2 * batchEdges
	var groups sets.List
	for v := uint32(last); v > 1; v-- {
		groups.Append([]uint32{0, v})
		groups.Append([]uint32{v - 1, v})
	}
	var want []uint32
	for v := uint32(2); v <= last; v++ {
		want = append(want, 0, v)
	}
	for v := uint32(2); v <= last; v++ {
		want = append(want, v-1, v)
	}
	clique, err := NewClique(t.Context(), parallel.Pool{Threads: 2}, groups, nil)
	if err != nil || !slices.Equal(clique.Pairs(), want) {
		t.Fatalf("error %v, or wrong edges", err)
	}
	for edges, weights := range clique.Batches() {
		if edges.Len() != len(weights) || 2*edges.Len() >= len(want) {
			t.Errorf("the first batch has %d edges and %d weights", edges.Len(), len(weights))
		}
		break // a further batch would panic
	}
}
