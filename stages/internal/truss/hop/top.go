package hop

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// findTop starts from the highest level that some edge is sure to reach, and peels ever wider bands
// below it until they hold enough distinct levels.
func (p problem) findTop(ctx context.Context, known brackets, top int) error {
	ceiling := int64(math.MaxInt64)
	for guess := top; ; guess *= 2 {
		// Levels tend to lie at the lower bounds, however far apart those are.
		floor := int64(0)
		if likely := distinctBelow(known.lower, ceiling); guess <= len(likely) {
			floor = likely[len(likely)-guess]
		}
		if err := p.narrowCandidates(ctx, known, floor, ceiling); err != nil {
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

// narrowCandidates is narrow on the graph of just those edges that may reach the floor.
func (p problem) narrowCandidates(ctx context.Context, known brackets, floor, ceiling int64) error {
	var pairs sets.List
	var candidates []uint32
	var theirs brackets
	for edge := range uint32(len(known.upper)) {
		if upper := known.upper[edge]; upper >= floor {
			u, v := p.g.Ends(edge)
			pairs.Append([]uint32{u, v})
			candidates = append(candidates, edge)
			theirs = brackets{append(theirs.lower, known.lower[edge]), append(theirs.upper, upper)}
		}
	}
	smaller, err := graph.New(ctx, p.pool, pairs)
	if err != nil {
		return err
	}
	err = newProblem(p.pool, smaller, p.hops).narrow(ctx, newRemnant(smaller), theirs, floor, ceiling)
	for i, edge := range candidates {
		known.lower[edge], known.upper[edge] = theirs.lower[i], theirs.upper[i]
	}
	return err
}
