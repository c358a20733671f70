package incremental

import (
	"slices"
	"testing"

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
