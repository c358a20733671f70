package synthetic

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
)

// PowerLaw is a model of independent groups in which both the groups' sizes and the number of groups
// that a vertex joins follow power laws.
type PowerLaw struct {
	Vertices int
	// Exponent, above 1, is that of the degrees: the share of vertices in d groups falls as d^-Exponent.
	Exponent float64
	// A group has s vertices with a chance that falls as s^-SizeExponent. MaxSize is at most Vertices.
	MinSize, MaxSize int
	SizeExponent     float64
}

// Groups yields that many groups. Vertex 0 is the most popular.
func (p PowerLaw) Groups(random *rand.Rand, count int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		var cumulative []float64
		total := 0.0
		for size := p.MinSize; size <= p.MaxSize; size++ {
			total += math.Pow(float64(size)/float64(p.MinSize), -p.SizeExponent)
			cumulative = append(cumulative, total)
		}
		draw := p.vertexDraw(random)
		var group []uint32
		for range count {
			extra, _ := slices.BinarySearch(cumulative, random.Float64()*total)
			group = group[:0]
			for range p.MinSize + extra {
				group = p.insert(group, draw())
			}
			if !yield(group) {
				return
			}
		}
	}
}

// vertexDraw inverts the distribution whose density falls as rank^(-1/(Exponent-1)), which is the
// popularity that gives degrees their exponent.
func (p PowerLaw) vertexDraw(random *rand.Rand) func() uint32 {
	power := 1 - 1/(p.Exponent-1)
	span := math.Log(float64(p.Vertices + 1))
	growth := math.Expm1(power * span)
	return func() uint32 {
		logRank := random.Float64()
		if power == 0 {
			logRank *= span
		} else {
			logRank = math.Log1p(logRank*growth) / power
		}
		return uint32(min(int(math.Exp(logRank)), p.Vertices) - 1)
	}
}

// insert adds v to the group, or the next vertex that is not in it yet: drawing again could take for
// ever when a few vertices have nearly all the probability.
func (p PowerLaw) insert(group []uint32, v uint32) []uint32 {
	for {
		at, taken := slices.BinarySearch(group, v)
		if !taken {
			return slices.Insert(group, at, v)
		}
		v = (v + 1) % uint32(p.Vertices)
	}
}
