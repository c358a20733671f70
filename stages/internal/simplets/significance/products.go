package significance

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Products is the Gram matrix of some profiles: the dot product of every two. Distances follow from it, so
// clustering never reads the vectors, which may have thousands of entries.
type Products [][]float64

// NewProducts multiplies profiles, each a map from simplet to value.
func NewProducts(ctx context.Context, pool parallel.Pool, profiles []map[string]float64) (Products, error) {
	union := make(map[string]float64)
	for _, profile := range profiles {
		maps.Copy(union, profile)
	}
	names := slices.Sorted(maps.Keys(union))
	vectors := make([][]float64, len(profiles))
	products := make(Products, len(profiles))
	for i, profile := range profiles {
		vectors[i], products[i] = make([]float64, len(names)), make([]float64, len(profiles))
		for j, name := range names {
			vectors[i][j] = profile[name]
		}
	}
	err := pool.For(ctx, len(vectors), 1, func(_, i, _ int) {
		for j := range i + 1 {
			product := dot(vectors[i], vectors[j])
			products[i][j], products[j][i] = product, product
		}
	})
	return products, err
}

// dot adds in index order: a vectorised sum rounds differently from one machine to the next.
func dot(a, b []float64) float64 {
	sum := 0.0
	for i, x := range a {
		sum += float64(x * b[i])
	}
	return sum
}

// Cosine is the similarity of two profiles, or zero if either is all zeros.
func (p Products) Cosine(i, j int) float64 {
	if p[i][i] == 0 || p[j][j] == 0 {
		return 0
	}
	return max(-1, min(1, p[i][j]/math.Sqrt(p[i][i]*p[j][j])))
}
