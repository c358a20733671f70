package synthetic

import (
	"iter"
	"math"
	"math/rand/v2"
)

// successes yields each number from lo up to hi with the given chance. Geometric skipping: it draws the
// gaps between them, so the cost follows the numbers yielded and not the range.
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
			next += int(gap)
			if !yield(next) {
				return
			}
		}
	}
}
