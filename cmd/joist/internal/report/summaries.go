package report

import (
	"cmp"
	"maps"
	"slices"
)

// best keeps the first few items of a stream, by an order.
type best[T any] struct {
	limit   int
	compare func(a, b T) int
	kept    []T
	cut     bool // kept[limit-1] is then the last item that can be among the first
}

// rejects reports whether an item is sure not to be among the first by a cheaper, coarser order. That
// saves building the rest of it.
func (b *best[T]) rejects(item T, coarse func(a, b T) int) bool {
	return b.cut && coarse(item, b.kept[b.limit-1]) > 0
}

func (b *best[T]) add(item T) {
	if b.rejects(item, b.compare) {
		return
	}
	if b.kept = append(b.kept, item); len(b.kept) >= 2*b.limit {
		b.kept, b.cut = b.sorted(), true
	}
}

func (b *best[T]) sorted() []T {
	slices.SortFunc(b.kept, b.compare)
	return b.kept[:min(len(b.kept), b.limit)]
}

// tally counts the rows at each spot of a chart. When there are too many spots it rounds them down to
// multiples of a step, the least power of two that leaves few enough, whatever the order of the rows.
type tally struct {
	counts map[spot]int64
	step   int64
}

type spot struct{ series, x, y int64 }

const mostSpots = 1000

func newTally() *tally { return &tally{counts: map[spot]int64{}, step: 1} }

func (t *tally) add(at spot, count int64) {
	t.counts[t.round(at)] += count
	for len(t.counts) > mostSpots && t.step < 1<<62 {
		finer := t.counts
		t.counts, t.step = make(map[spot]int64, len(finer)), 2*t.step
		for at, count := range finer {
			t.counts[t.round(at)] += count
		}
	}
}

func (t *tally) round(at spot) spot {
	return spot{at.series, at.x &^ (t.step - 1), at.y &^ (t.step - 1)}
}

func (t *tally) spots() []spot {
	return slices.SortedFunc(maps.Keys(t.counts), func(a, b spot) int {
		return cmp.Or(cmp.Compare(a.series, b.series), cmp.Compare(a.x, b.x), cmp.Compare(a.y, b.y))
	})
}

func (t *tally) note(what string) string {
	if t.step == 1 {
		return ""
	}
	return what + " is rounded down to a multiple of " + whole(t.step) + "."
}

// mean averages the values that it is given.
type mean struct{ sum, n float64 }

func (m mean) with(x float64) mean { return mean{m.sum + x, m.n + 1} }
func (m mean) value() float64      { return m.sum / max(m.n, 1) }

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
