package triangle

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// Count is Supports in 64 bits.
func Count(ctx context.Context, pool parallel.Pool, g *graph.Graph, part shard.Part) ([]int64, error) {
	supports, err := Supports(ctx, pool, g, part)
	return convert[int64](supports), err
}

// Peel is Levels in 64 bits, and leaves the supports as they are. Bounds may be nil. An edge whose support
// is no more than its bound is fixed.
func Peel(ctx context.Context, pool parallel.Pool, g *graph.Graph, supports, bounds []int64) ([]int64, error) {
	levels := convert[int32](supports)
	err := Levels(ctx, pool, g, levels, func(edge int) bool { return bounds != nil && supports[edge] <= bounds[edge] })
	return convert[int64](levels), err
}

func convert[To, From int32 | int64](values []From) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = To(value)
	}
	return converted
}
