package peeling

import (
	"math"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

func TestQueueAgreesWithAScan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		amount := rapid.Int64Range(0, rapid.SampledFrom([]int64{5, 300, math.MaxInt64}).Draw(t, "scale"))
		supports := rapid.SliceOfN(amount, 1, 40).Draw(t, "supports")
		want, taken := slices.Clone(supports), make([]bool, len(supports))
		queue := New(supports, 2)
		for slices.Contains(taken, false) {
			level := int64(math.MaxInt64)
			for cell, support := range want {
				if !taken[cell] {
					level = min(level, support)
				}
			}
			var round []uint32
			for cell, support := range want {
				if !taken[cell] && support == level {
					round, taken[cell] = append(round, uint32(cell)), true
				}
			}
			if got := slices.Sorted(slices.Values(queue.Next())); !slices.Equal(got, round) || queue.Level() != level {
				t.Fatalf("got %v at %d, want %v at %d", got, queue.Level(), round, level)
			}
			if later := amount.Draw(t, "later"); later > level && rapid.Bool().Draw(t, "defer") {
				queue.Defer(round[0], later)
				want[round[0]], taken[round[0]] = later, false
			}
			for range rapid.IntRange(0, 6).Draw(t, "falls") {
				cell, by := rapid.IntRange(0, len(want)-1).Draw(t, "cell"), amount.Draw(t, "by")
				if rapid.Bool().Draw(t, "shared") {
					queue.LowerShared(1, uint32(cell), by)
				} else {
					queue.Lower(uint32(cell), by)
				}
				if !taken[cell] {
					want[cell] = max(want[cell]-by, level)
				}
			}
		}
		if len(queue.Next()) != 0 || queue.Taken() != len(want) || !slices.Equal(supports, want) {
			t.Fatalf("ended with %v, want %v", supports, want)
		}
	})
}

func TestSharedLoweringLosesNothing(t *testing.T) {
	queue := New([]int64{1, 5000, 3000}, 4)
	queue.Next()
	var workers sync.WaitGroup
	for worker := range 4 {
		workers.Go(func() {
			for range 1000 {
				queue.LowerShared(worker, 1, 1)
				queue.LowerShared(worker, 2, 1)
			}
		})
	}
	workers.Wait()
	if round := queue.Next(); !slices.Equal(round, []uint32{2}) || queue.Level() != 1 || queue.Support(1) != 1000 {
		t.Fatalf("got %v at %d, and %d left", round, queue.Level(), queue.Support(1))
	}
	if want := []State{Gone, Waiting, Leaving}; !slices.Equal(queue.States(), want) {
		t.Fatalf("got states %v, want %v", queue.States(), want)
	}
}
