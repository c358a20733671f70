package parallel

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestCrewCoversEachLoopOnce(t *testing.T) {
	for threads := range 5 {
		crew := Pool{Threads: threads}.SpinPool()
		for n := range 300 {
			visits, byWorker := make([]int, n), make([]int, crew.Workers())
			err := crew.For(t.Context(), n, n%7, func(worker, lo, hi int) {
				for i := lo; i < hi; i++ {
					visits[i]++
					byWorker[worker]++
				}
			})
			if err != nil || !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
				t.Fatalf("%d threads: visits %v by %v, error %v", threads, visits, byWorker, err)
			}
		}
		crew.Close()
	}
}

func TestCrewStops(t *testing.T) {
	crew := Pool{Threads: 3}.SpinPool()
	defer crew.Close()
	if err := crew.For(t.Context(), 100, 1, func(_, _, _ int) { panic("oops") }); err == nil || !strings.Contains(err.Error(), "oops") {
		t.Errorf("a panic gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := crew.For(ctx, 100, 1, func(_, _, _ int) { t.Error("a cancelled loop ran") }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gives %v", err)
	}
}
