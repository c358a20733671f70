package graph

import (
	"slices"
	"testing"
)

func TestAColumnIsHeldFromItsFirstUnusualValue(t *testing.T) {
	var column []float64
	for i, batch := range [][]float64{{1, 1}, {1, 3}, {1, 1}} {
		column = appendUnusual(column, batch, 1, 2*i, 6)
		if i == 0 && column != nil {
			t.Errorf("usual values are held: %v", column)
		}
	}
	if want := []float64{1, 1, 1, 3, 1, 1}; !slices.Equal(column, want) {
		t.Errorf("got %v, want %v", column, want)
	}
}
