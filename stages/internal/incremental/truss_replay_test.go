package incremental

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// someReplayLimits leaves the repairs to the sweep, to a replay, or to one up to some level and then the other.
func someReplayLimits(random *rand.Rand, vertices int) replayLimits {
	return replayLimits{rows: []int{0, random.IntN(vertices), vertices}[random.IntN(3)], edgeSteps: 20 * random.Int64N(3)}
}

// The rows of these graphs take several words, and shrink as the level rises. The two certificates prove the levels.
func TestReplaysOfAGraphWithADenseCore(t *testing.T) {
	const vertices = 300
	for seed := range uint64(6) {
		random, edges := rand.New(rand.NewPCG(seed, 1)), map[[2]uint32]bool{}
		supports, truss := graphTrackers(t, Rows{})
		table := map[[2]uint32]int64{}
		for step := range 12 {
			var added, removed sets.List
			toggled := map[[2]uint32]bool{}
			for range 600 {
				u, v := random.Uint32N(1+random.Uint32N(vertices)), random.Uint32N(1+random.Uint32N(vertices))
				edge := [2]uint32{min(u, v), max(u, v)}
				if u == v || toggled[edge] || edges[edge] && step%3 > 0 {
					continue
				}
				toggled[edge], edges[edge] = true, !edges[edge]
				if edges[edge] {
					added.Append(edge[:])
				} else {
					removed.Append(edge[:])
				}
			}
			truss.replays = replayLimits{rows: vertices/3 + random.IntN(vertices), edgeSteps: 20 * random.Int64N(3)}
			_, _, err := supports.Update(t.Context(), added, removed)
			must(t, err)
			appeared, gone, err := truss.Update(t.Context(), supports)
			must(t, err)
			checkCertificates(t, truss, supports)
			for edge := range levelsOf(gone) {
				delete(table, edge)
			}
			maps.Copy(table, levelsOf(appeared))
			all := map[[2]uint32]int64{}
			for rows := range truss.All(supports) {
				maps.Copy(all, levelsOf(rows))
			}
			if !maps.Equal(table, all) {
				t.Fatalf("seed %d, step %d: the changes do not add up to the rows", seed, step)
			}
		}
	}
}

func levelsOf(edges Rows) map[[2]uint32]int64 {
	levels := map[[2]uint32]int64{}
	for i, level := range edges.Levels {
		levels[[2]uint32(edges.Cells.At(i))] = level
	}
	return levels
}

// Closing a perfect matching raises every edge of a graph that lacks nothing else.
func TestAReplayTakesAFractionOfTheStepsOfASweep(t *testing.T) {
	const vertices = 100
	var rows Rows
	var matching sets.List
	for u := range uint32(vertices) {
		for v := u + 1; v < vertices; v++ {
			if v == u^1 {
				matching.Append([]uint32{u, v})
			} else {
				rows.append([]uint32{u, v}, values{support: vertices - 4})
			}
		}
	}
	steps := func(limits replayLimits) int64 {
		supports, truss := graphTrackers(t, rows)
		_, _, err := supports.Update(t.Context(), matching, sets.List{})
		must(t, err)
		b := newBudget(t.Context(), 1<<40)
		before := b.left
		truss.sizes[0].update(supports.sizes[0], limits, b)
		must(t, b.err)
		checkCertificates(t, truss, supports)
		return before - b.left
	}
	if replayed, swept := steps(usualReplayLimits()), steps(replayLimits{}); 20*replayed > swept {
		t.Errorf("a replay took %d steps, and a sweep %d", replayed, swept)
	}
}
