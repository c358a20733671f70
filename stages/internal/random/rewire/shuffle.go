package rewire

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Options says how to shuffle.
type Options struct {
	// Rounds is how many pairs of facets are drawn, for each facet that there is. A pair of size t
	// tries to exchange t/2 vertices.
	Rounds int
	// KeepMaximal refuses an exchange that would put one facet inside another. The facets must then
	// be maximal to begin with.
	KeepMaximal bool
}

// Shuffle returns a shuffled copy of the facets, by rising size.
func Shuffle(ctx context.Context, facets sets.List, options Options, random *rand.Rand) (sets.List, error) {
	order := make([]uint32, facets.Len())
	for f := range order {
		order[f] = uint32(f)
	}
	slices.SortStableFunc(order, func(a, b uint32) int { return cmp.Compare(facets.Size(int(a)), facets.Size(int(b))) })
	s := shuffler{facets: facets.Select(order), random: random}
	if options.KeepMaximal {
		s.guard = newMaximalityGuard(s.facets, random)
	}
	starts := []int{0} // of each run of one size
	for f := 1; f <= len(order); f++ {
		if f == len(order) || s.facets.Size(f) != s.facets.Size(f-1) {
			starts = append(starts, f)
		}
	}
	for range options.Rounds {
		for i, end := range starts[1:] {
			if err := s.round(ctx, starts[i], end-starts[i]); err != nil {
				return sets.List{}, err
			}
		}
	}
	for f := range order {
		slices.Sort(s.facets.At(f))
	}
	return s.facets, nil
}

// shuffler holds facets whose members are in no order.
type shuffler struct {
	facets sets.List
	random *rand.Rand
	guard  *maximalityGuard // nil unless facets must stay maximal
	tried  int
}

// round shuffles the count facets from first on, which are of one size. Every exchange is as likely
// as the one that undoes it, so in the long run all reachable complexes are equally likely.
func (s *shuffler) round(ctx context.Context, first, count int) error {
	size := s.facets.Size(first)
	if count < 2 || size < 2 {
		return ctx.Err()
	}
	if s.guard != nil {
		s.guard.advance(first)
	}
	members := s.facets.Vertices
	base := int(s.facets.Offsets[first])
	for range count {
		f, g := s.pair(count, count-1)
		if g >= f {
			g++
		}
		atF, atG := base+f*size, base+g*size
		for range size / 2 {
			s.tried++
			if s.tried%1024 == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			i, j := s.pair(size, size)
			a, b := members[atF+i], members[atG+j]
			if slices.Contains(members[atF:][:size], b) || slices.Contains(members[atG:][:size], a) {
				continue
			}
			if s.guard == nil {
				members[atF+i], members[atG+j] = b, a
			} else {
				s.guard.try(position{first + f, atF + i}, position{first + g, atG + j})
			}
		}
	}
	return nil
}

// pair draws a number below m and one below n. The product of two 32-bit bounds fits in one draw.
func (s *shuffler) pair(m, n int) (int, int) {
	both := s.random.Uint64N(uint64(m) * uint64(n))
	return int(both / uint64(n)), int(both % uint64(n))
}
