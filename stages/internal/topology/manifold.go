package topology

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Summary describes the simplices of one size.
type Summary struct {
	Size                  int
	Simplices, Nontrivial int64
	// Commonest is the trussness that most have, the lowest of those that tie, and CommonestCount their number.
	Commonest, CommonestCount int64
	// Joists counts the joists whose members have this size, and Open those that no simplex closes.
	Joists, Open int64
}

// Summaries describes each size that has a simplex, in rising order.
func (d *Decomposition) Summaries(ctx context.Context, pool parallel.Pool) ([]Summary, error) {
	var summaries []Summary
	for _, size := range d.sizes() {
		c := d.of(size)
		s := c.summary()
		// The closed joists are the simplices one larger. Past the largest size, those are not among the rows.
		s.Open = s.Joists - int64(d.of(size+1).Len())
		if size == len(d.bySize)-1 {
			var err error
			if s.Open, err = c.countOpen(ctx, pool, facets.New(d.facets)); err != nil {
				return nil, err
			}
		}
		summaries = append(summaries, s)
	}
	return summaries, nil
}

func (c cells) summary() Summary {
	s := Summary{Size: c.Size, Simplices: int64(c.Len())}
	var byTrussness []int64 // a simplex has fewer joists than there are vertices
	for i, trussness := range c.trussness {
		if missing := int(trussness) + 1 - len(byTrussness); missing > 0 {
			byTrussness = append(byTrussness, make([]int64, missing)...)
		}
		byTrussness[trussness]++
		s.Joists += c.Supports[i]
		if trussness > c.Bounds[i] {
			s.Nontrivial++
		}
	}
	s.Joists /= int64(c.Size + 1) // each member counted it
	for trussness, count := range byTrussness {
		if count > s.CommonestCount {
			s.Commonest, s.CommonestCount = int64(trussness), count
		}
	}
	return s
}

func (c cells) countOpen(ctx context.Context, pool parallel.Pool, spanned *facets.Complex) (int64, error) {
	counts := make([]struct {
		open int64
		_    [56]byte // a cache line for each worker
	}, pool.Workers())
	err := openJoistVisitor{visit: func(worker int, _ []uint32, _ uint32, _ int64) error {
		counts[worker].open++
		return nil
	}}.run(ctx, pool, c, spanned)
	var total int64
	for _, count := range counts {
		total += count.open
	}
	return total, err
}
