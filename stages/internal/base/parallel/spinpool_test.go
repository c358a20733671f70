package parallel

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestSpinPoolCoversEachLoopOnce(t *testing.T) {
	for threads := range 5 {
		spin := Pool{Threads: threads}.SpinPool()
		for n := range 300 {
			visits, byWorker := make([]int, n), make([]int, spin.Workers())
			err := spin.For(t.Context(), n, n%7, func(worker, lo, hi int) {
				for i := lo; i < hi; i++ {
					visits[i]++
					byWorker[worker]++
				}
			})
			if err != nil || !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
				t.Fatalf("%d threads: visits %v by %v, error %v", threads, visits, byWorker, err)
			}
		}
		spin.Close()
	}
}

func TestSpinPoolStops(t *testing.T) {
	spin := Pool{Threads: 3}.SpinPool()
	defer spin.Close()
	if err := spin.For(t.Context(), 100, 1, func(_, _, _ int) { panic("oops") }); err == nil || !strings.Contains(err.Error(), "oops") {
		t.Errorf("a panic gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := spin.For(ctx, 100, 1, func(_, _, _ int) { t.Error("a cancelled loop ran") }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gives %v", err)
	}
}
