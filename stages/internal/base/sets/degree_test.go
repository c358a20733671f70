package sets

import (
	"slices"
	"testing"
)

func TestByFallingDegreeBreaksTiesByNumber(t *testing.T) {
	if got, want := ByFallingDegree([]uint32{2, 0, 7, 2, 0, 3}), []uint32{2, 5, 0, 3, 1, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
