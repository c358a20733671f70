package census

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

var errOverflow = errors.New("more than a 64-bit column can hold")

// Count is the number of vertex sets that induce one simplet.
type Count struct {
	Simplet simplet.Word // canonical
	Count   int64
}

// Counter counts the simplets of one size in one complex.
type Counter struct {
	complex *induced.Complex
	size    int
	filled  *filledMatrices // at size 4
}

// New prepares to count the simplets of a size from 2 to 6.
func New(ctx context.Context, pool parallel.Pool, c *induced.Complex, size int) (*Counter, error) {
	counter := &Counter{complex: c, size: size}
	var err error
	if size == 4 {
		counter.filled, err = newFilledMatrices(ctx, pool.Quiet(), c, "estimate the counts with a sample stage")
	}
	return counter, err
}

// Range is the vertices from Lo up to, but not including, Hi.
type Range struct{ Lo, Hi int }

// RangeOf returns the vertices that hold a part's share of the edges. The ranges of all parts cover the
// vertices once.
func (c *Counter) RangeOf(part shard.Part) Range {
	first, last := part.Range(len(c.complex.Neighbours.Vertices))
	lo, _ := slices.BinarySearch(c.complex.Neighbours.Offsets, uint32(first))
	hi, _ := slices.BinarySearch(c.complex.Neighbours.Offsets, uint32(last))
	return Range{lo, hi}
}

// Tally is the contribution of some vertices to the counts. The zero Tally is that of none.
type Tally struct {
	Terms  [terms]Uint128         // of the formulas, up to size 4
	Listed map[simplet.Word]int64 // by canonical word; no listing runs long enough to overflow
}

// Add adds the tally of other vertices.
func (t *Tally) Add(other Tally) {
	for i, term := range other.Terms {
		t.Terms[i].add(term)
	}
	if t.Listed == nil {
		t.Listed = make(map[simplet.Word]int64)
	}
	for word, count := range other.Listed {
		t.Listed[word] += count
	}
}

// Tally does the work that belongs to a range of vertices.
func (c *Counter) Tally(ctx context.Context, pool parallel.Pool, r Range) (Tally, error) {
	if c.size == 3 || c.size == 4 {
		return c.sumTerms(ctx, pool, r)
	}
	return c.list(ctx, pool, r)
}

// Counts turns the tally of all vertices into the counts that are not zero, by rising word.
func Counts(size int, total Tally) ([]Count, error) {
	exact := make(map[simplet.Word]*big.Int)
	for word, count := range total.Listed {
		exact[word] = big.NewInt(count)
	}
	for _, f := range formulas(size) {
		exact[simplet.Of(f.facets...).Canonical()] = f.evaluate(&total.Terms)
	}
	var counts []Count
	for _, word := range slices.Sorted(maps.Keys(exact)) {
		count := exact[word]
		if !count.IsInt64() {
			return nil, fmt.Errorf("simplet %v occurs %v times, %w", word, count, errOverflow)
		}
		if count.Sign() != 0 {
			counts = append(counts, Count{word, count.Int64()})
		}
	}
	return counts, nil
}

// All counts over every vertex.
func (c *Counter) All(ctx context.Context, pool parallel.Pool) ([]Count, error) {
	total, err := c.Tally(ctx, pool, Range{0, c.complex.Order()})
	if err != nil {
		return nil, err
	}
	return Counts(c.size, total)
}
