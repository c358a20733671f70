package parallel

import (
	"context"
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestForVisitsEachItemOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pool := Pool{Threads: rapid.IntRange(0, 5).Draw(t, "threads")}
		visits := make([]int, rapid.IntRange(0, 200).Draw(t, "n"))
		err := pool.For(t.Context(), len(visits), rapid.IntRange(0, 50).Draw(t, "grain"), func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				visits[i]++
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, n := range visits {
			if n != 1 {
				t.Fatalf("item %d was visited %d times", i, n)
			}
		}
	})
}

func TestLimitByMemoryKeepsOneThreadAtLeast(t *testing.T) {
	for bytes, want := range map[float64]int{10: 8, 25: 4, 34: 2, 1000: 1} {
		if got := (Pool{Threads: 8, Memory: 100}).LimitByMemory(bytes).Workers(); got != want {
			t.Errorf("%d threads of %v bytes, want %d", got, bytes, want)
		}
	}
}

func TestForStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := Pool{Threads: 2}.For(ctx, 1<<30, 1, func(_, _, _ int) { cancel() })
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

func TestPanicBecomesError(t *testing.T) {
	err := Pool{Threads: 2}.For(t.Context(), 2, 1, func(_, _, _ int) { panic("broken") })
	if err == nil || !strings.Contains(err.Error(), "broken") {
		t.Fatalf("got %v", err)
	}
}
