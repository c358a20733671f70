package report

import (
	"cmp"
	"maps"
	"slices"
)

// topK keeps the first few items of a stream, by an order.
type topK[T any] struct {
	limit   int
	compare func(a, b T) int
	kept    []T
	cut     bool // kept[limit-1] is then the last item that can be among the first
}

// rejects reports whether an item is sure not to be among the first by a cheaper, coarser order. That
// saves building the rest of it.
func (b *topK[T]) rejects(item T, coarse func(a, b T) int) bool {
	return b.cut && coarse(item, b.kept[b.limit-1]) > 0
}

func (b *topK[T]) add(item T) {
	if b.rejects(item, b.compare) {
		return
	}
	b.kept = append(b.kept, item)
	if len(b.kept) >= 2*b.limit {
		b.kept, b.cut = b.sorted(), true
	}
}

func (b *topK[T]) sorted() []T {
	slices.SortFunc(b.kept, b.compare)
	return b.kept[:min(len(b.kept), b.limit)]
}

// histogram counts the rows at each bin of a chart. When there are too many bins it rounds them down to
// multiples of a step, the least power of two that leaves few enough, whatever the order of the rows.
type histogram struct {
	counts map[bin]int64
	step   int64
}

type bin struct{ series, x, y int64 }

const mostBins = 1000

func newHistogram() *histogram { return &histogram{counts: map[bin]int64{}, step: 1} }

func (t *histogram) add(at bin, count int64) {
	t.counts[t.round(at)] += count
	for len(t.counts) > mostBins && t.step < 1<<62 {
		finer := t.counts
		t.counts, t.step = make(map[bin]int64, len(finer)), 2*t.step
		for at, count := range finer {
			t.counts[t.round(at)] += count
		}
	}
}

func (t *histogram) round(at bin) bin {
	return bin{at.series, at.x &^ (t.step - 1), at.y &^ (t.step - 1)}
}

func (t *histogram) bins() []bin {
	return slices.SortedFunc(maps.Keys(t.counts), func(a, b bin) int {
		return cmp.Or(cmp.Compare(a.series, b.series), cmp.Compare(a.x, b.x), cmp.Compare(a.y, b.y))
	})
}

func (t *histogram) note(what string) string {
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
