package synthetic

import (
	"iter"
	"math/rand/v2"
)

// ManifoldBytes is about the memory that Manifold holds: the simplices, and their free faces.
func ManifoldBytes(dimension, simplices int) float64 {
	return float64(simplices) * float64(4*(dimension+1)+8*(dimension-1))
}

// Manifold yields the facets of a growing manifold. Each simplex after the first has one new vertex,
// and is glued to a face drawn uniformly from those that lie in only one simplex so far.
func Manifold(random *rand.Rand, dimension, simplices int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		// A face is a simplex less its vertex at position omitted.
		type face struct{ simplex, omitted uint32 }
		free := make([]face, 0, (dimension-1)*simplices+2)
		size := dimension + 1
		vertices := make([]uint32, dimension, size*simplices)
		for v := range vertices {
			vertices[v] = uint32(v)
		}
		for s := range simplices {
			newFaces := size
			if s > 0 {
				drawn := random.IntN(len(free))
				base, omitted := vertices[int(free[drawn].simplex)*size:][:size], free[drawn].omitted
				free[drawn], free = free[len(free)-1], free[:len(free)-1]
				vertices = append(append(vertices, base[:omitted]...), base[omitted+1:]...)
				newFaces = dimension // the face without the new vertex is the one that was glued
			}
			vertices = append(vertices, uint32(dimension+s))
			for omitted := range newFaces {
				free = append(free, face{uint32(s), uint32(omitted)})
			}
			if !yield(vertices[s*size:]) {
				return
			}
		}
	}
}
