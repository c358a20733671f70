package synthetic

import (
	"iter"
	"math/rand/v2"
)

// Manifold yields the facets of a growing manifold. Each simplex after the first has one new vertex,
// and is glued to a face drawn uniformly from those that lie in only one simplex so far.
func Manifold(random *rand.Rand, dimension, simplices int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		// A face is the simplex that starts at first, less its vertex at position omitted.
		type face struct{ first, omitted int }
		var free []face
		size := dimension + 1
		vertices := make([]uint32, dimension, size*simplices)
		for v := range vertices {
			vertices[v] = uint32(v)
		}
		for s := range simplices {
			newFaces := size
			if s > 0 {
				drawn := random.IntN(len(free))
				base := free[drawn]
				free[drawn], free = free[len(free)-1], free[:len(free)-1]
				vertices = append(vertices, vertices[base.first:base.first+base.omitted]...)
				vertices = append(vertices, vertices[base.first+base.omitted+1:base.first+size]...)
				newFaces = dimension // the face without the new vertex is the one that was glued
			}
			vertices = append(vertices, uint32(dimension+s))
			for omitted := range newFaces {
				free = append(free, face{s * size, omitted})
			}
			if !yield(vertices[s*size:]) {
				return
			}
		}
	}
}
