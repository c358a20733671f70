package hop

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// findTop does the job of the paper's Algorithm 4. It starts from the highest level that some edge is
// sure to reach, and peels ever wider ranges below it until they hold enough distinct levels.
func (p problem) findTop(ctx context.Context, known levelBounds, top int) error {
	ceiling := int64(math.MaxInt64)
	for guess := top; ; guess *= 2 {
		// Levels tend to lie at the lower bounds, however far apart those are.
		floor := int64(0)
		if likely := distinctBelow(known.lower, ceiling); guess <= len(likely) {
			floor = likely[len(likely)-guess]
		}
		if err := p.peelCandidates(ctx, known, floor, ceiling); err != nil {
			return err
		}
		found := distinctBelow(known.lower, math.MaxInt64)
		if floor == 0 || len(found) >= top && found[len(found)-top] >= floor {
			return nil
		}
		ceiling = floor
	}
}

// distinctBelow returns the levels under the ceiling that occur, ascending.
func distinctBelow(levels []int64, ceiling int64) (distinct []int64) {
	occurs := make([]bool, slices.Max(levels)+1)
	for _, level := range levels {
		occurs[level] = true
	}
	for level, found := range occurs {
		if found && int64(level) < ceiling {
			distinct = append(distinct, int64(level))
		}
	}
	return distinct
}

// peelCandidates is peelRange on the graph of just those edges that may reach the floor. No other edge
// lies in the truss of that level, so none can change a level in the range.
func (p problem) peelCandidates(ctx context.Context, known levelBounds, floor, ceiling int64) error {
	var pairs sets.List
	var candidates []uint32
	var candidateBounds levelBounds
	for edge := range uint32(len(known.upper)) {
		if upper := known.upper[edge]; upper >= floor {
			u, v := p.g.Ends(edge)
			pairs.Append([]uint32{u, v})
			candidates = append(candidates, edge)
			candidateBounds = levelBounds{append(candidateBounds.lower, known.lower[edge]), append(candidateBounds.upper, upper)}
		}
	}
	smaller, err := graph.New(ctx, p.pool, pairs)
	if err != nil {
		return err
	}
	err = newProblem(p.pool, smaller, p.hops).peelRange(ctx, newResidualGraph(smaller), candidateBounds, floor, ceiling)
	for i, edge := range candidates {
		known.lower[edge], known.upper[edge] = candidateBounds.lower[i], candidateBounds.upper[i]
	}
	return err
}
