// Package synthetic draws random interactions from four models. Each model yields ascending vertex
// sets, one at a time, in a slice that is valid until the next.
package synthetic

import (
	"iter"
	"math"
	"math/rand/v2"
)

// successes yields each number from lo up to hi with the given chance. The gaps between them are
// geometric, so the cost follows the numbers yielded and not the range.
func successes(random *rand.Rand, lo, hi int, chance float64) iter.Seq[int] {
	return func(yield func(int) bool) {
		if chance <= 0 {
			return
		}
		rate := -math.Log1p(-min(chance, 1))
		for next := lo; next < hi; next++ {
			gap := random.ExpFloat64() / rate
			if gap >= float64(hi-next) {
				return
			}
			if next += int(gap); !yield(next) {
				return
			}
		}
	}
}
