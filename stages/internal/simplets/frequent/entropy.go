package frequent

import (
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Entropy returns a measure for Averages: the entropy of the classes of an occurrence's vertices, over
// the logarithm of its size or of the number of classes, whichever is less.
func Entropy(classOf []uint32, classes int) func(vertices []uint32) float64 {
	return func(vertices []uint32) float64 {
		var buffer [simplet.MaxSize]uint32
		found := buffer[:len(vertices)]
		for i, v := range vertices {
			found[i] = classOf[v]
		}
		slices.Sort(found)
		if found[0] == found[len(found)-1] {
			return 0
		}
		entropy, start := 0.0, 0
		for end := 1; end <= len(found); end++ {
			if end == len(found) || found[end] != found[start] {
				share := float64(end-start) / float64(len(found))
				entropy -= share * math.Log(share)
				start = end
			}
		}
		return min(entropy/math.Log(float64(min(len(found), classes))), 1)
	}
}
