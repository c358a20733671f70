package incremental

import (
	"cmp"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
)

// cycleRepair mends the places of a CycleTruss. An edge owns a cycle if it is the first of that cycle's edges
// in the order, which is valid while no edge owns more than its level.
//
// It first lowers the edges that have lost support, which keeps the order valid. It then replays the peeling,
// but visits only edges that may own too much. Such an edge is held: it moves to the end of the order, and its
// cycles pass to their next edges, which are visited in turn. A held edge is peeled as soon as the level has
// reached the worth of the cycles that it has left.
type cycleRepair struct {
	*CycleTruss
	cycles *cycleLister

	touched   bitSet
	oldLevels []oldLevel

	suspects  []uint32 // edges that may have too little support for their level
	suspected bitSet
	floors    []cycleFloor

	visits edgeQueue        // by place
	passed byVertex[uint32] // by edge: its reasons to be visited, such as the cycles that it took over
	held   edgeQueue        // by the worth of their unpeeled cycles, as a level
	owned  []ownedCycle
}

type oldLevel struct {
	edge  uint32
	level int64
}

// cycleFloor has the lowest level among a cycle's other edges.
type cycleFloor struct{ level, worth int64 }

type ownedCycle struct {
	others []uint32
	worth  int64
}

// heldLevel is above every support.
const heldLevel = math.MaxInt64

func (r *cycleRepair) run(t *CycleTruss, cycles *cycleLister) {
	r.CycleTruss, r.cycles = t, cycles
	for _, old := range cycles.oldEdges {
		r.remember(old.number, r.places[old.number].level)
		if old.weight == 0 && cycles.edges[old.number].weight != 0 {
			r.moveToEnd(old.number, 0)
		}
	}
	var gainers []uint32
	var gained bitSet
	cycles.eachChanged(func(cycle []uint32, before, after int64) {
		first := r.first(cycle)
		if after < before {
			r.suspectAt(cycle, r.places[first].level)
		} else if gained.add(first) {
			gainers = append(gainers, first)
		}
	})
	for _, old := range cycles.oldEdges {
		if cycles.edges[old.number].weight == 0 {
			r.places[old.number].level = absent
		}
	}
	r.demote()
	for _, e := range gainers {
		r.pass(e)
	}
	r.replay()
}

// remember must come before any change to a level.
func (r *cycleRepair) remember(e uint32, level int64) {
	if r.touched.add(e) {
		r.oldLevels = append(r.oldLevels, oldLevel{e, level})
	}
}

// reset also clears what a repair that gave up has left.
func (r *cycleRepair) reset() {
	if len(r.suspects)+len(r.visits.entries)+len(r.held.entries) > 0 {
		*r = cycleRepair{}
	}
	for _, old := range r.oldLevels {
		r.touched.remove(old.edge)
	}
	r.oldLevels, r.cycles, r.owned = r.oldLevels[:0], nil, nil
}

func (r *cycleRepair) first(edges []uint32) uint32 {
	first := edges[0]
	for _, e := range edges[1:] {
		if r.places[e].before(e, r.places[first], first) {
			first = e
		}
	}
	return first
}

func (r *cycleRepair) moveToEnd(e uint32, level int64) {
	r.remember(e, r.places[e].level)
	r.back += spacing
	r.places[e] = peelPlace{level, r.back}
}

// suspectAt takes a cycle that no longer counts at the level, which is the lowest among these edges of it.
func (r *cycleRepair) suspectAt(edges []uint32, level int64) {
	for _, e := range edges {
		if level > 0 && r.places[e].level == level && r.suspected.add(e) {
			r.suspects = append(r.suspects, e)
		}
	}
}

// demote lowers each suspect to the highest level h at which its cycles are worth h. It goes last in that level,
// where it owns only cycles that lie above h.
func (r *cycleRepair) demote() {
	for len(r.suspects) > 0 && r.cycles.budget.err == nil {
		e := r.suspects[0]
		r.suspects = r.suspects[1:]
		r.suspected.remove(e)
		old := r.places[e].level
		if old == absent {
			continue
		}
		listed := r.cycles.list(e)
		level := r.supportedLevel(e, listed, old)
		if level == old {
			continue
		}
		r.moveToEnd(e, level)
		for others := range slices.Chunk(listed, r.cycles.others) {
			lowest := r.places[r.first(others)].level
			if level < lowest && lowest <= old {
				r.suspectAt(others, lowest)
			}
		}
	}
}

// supportedLevel is the highest level, up to the limit, that an edge's cycles at or above it are worth.
func (r *cycleRepair) supportedLevel(e uint32, listed []uint32, limit int64) int64 {
	var sum int64
	r.floors = r.floors[:0]
	for others := range slices.Chunk(listed, r.cycles.others) {
		lowest := r.places[r.first(others)].level
		if lowest >= limit {
			sum += r.cycles.worth(e, others)
		} else if lowest > 0 {
			r.floors = append(r.floors, cycleFloor{lowest, r.cycles.worth(e, others)})
		}
	}
	r.cycles.budget.spend(2 * len(listed))
	if sum >= limit {
		return limit
	}
	r.floors = slices.DeleteFunc(r.floors, func(f cycleFloor) bool { return f.level <= sum })
	r.cycles.budget.spend(lookupSteps * len(r.floors))
	slices.SortFunc(r.floors, func(f, g cycleFloor) int { return cmp.Compare(g.level, f.level) })
	level := sum
	for _, floor := range r.floors {
		sum += floor.worth
		level = max(level, min(sum, floor.level))
	}
	return level
}

// pass gives an edge a reason to be visited.
func (r *cycleRepair) pass(e uint32) {
	*r.passed.at(e)++
	if !r.visits.has(e) {
		r.visits.put(e, r.places[e])
		r.cycles.budget.spend(2 * lookupSteps)
	}
}

// replay takes the visits in order. Between two of them the held edges lose nothing, since an edge that owns a
// cycle with one of them is due for a visit. So they can be peeled anywhere in that gap.
func (r *cycleRepair) replay() {
	at := peelPlace{level: absent}
	for r.cycles.budget.err == nil {
		for len(r.visits.entries) > 0 && r.passed.peek(r.visits.entries[0].edge) == 0 {
			r.visits.take()
		}
		next := r.visits.least()
		if next.level == heldLevel && len(r.held.entries) == 0 {
			return
		}
		level, room := max(at.level, r.held.least().level), int64(len(r.held.entries)+1)
		from, step := at.position, int64(spacing)
		switch {
		case level < next.level:
			from = r.back
		case level == next.level && level > at.level:
			from = next.position - room*spacing
		case level == next.level:
			step = min(step, (next.position-from)/room)
		default:
			step = 0
		}
		// Where a gap has no room they wait for the next, as peeling later in a level is never wrong.
		if step > 0 {
			at = r.release(peelPlace{level, from}, step)
		} else {
			at = next
			r.visit(r.visits.take())
		}
	}
}

// visit peels the edge where it stands, or else holds it.
func (r *cycleRepair) visit(e uint32) {
	*r.passed.at(e) = 0
	owned, worth := r.ownedBy(e)
	if worth <= r.places[e].level {
		r.breakCycles(owned, false)
		return
	}
	r.moveToEnd(e, heldLevel)
	r.held.put(e, peelPlace{level: worth})
	for _, cycle := range owned {
		next := r.first(cycle.others)
		if r.places[next].level != heldLevel {
			r.pass(next)
		}
	}
}

// release peels the held edges that the level allows, in steps after a place, and returns the last one's.
func (r *cycleRepair) release(at peelPlace, step int64) peelPlace {
	for r.held.least().level <= at.level && r.cycles.budget.err == nil {
		e := r.held.take()
		at.position += step
		r.places[e], r.back = at, max(r.back, at.position)
		owned, _ := r.ownedBy(e)
		r.breakCycles(owned, true)
	}
	return at
}

// ownedBy returns the cycles of any worth that an edge owns, which are valid until the next call, and their sum.
func (r *cycleRepair) ownedBy(e uint32) (owned []ownedCycle, sum int64) {
	listed, size, places, place := r.cycles.list(e), r.cycles.others, r.places, r.places[e]
	owned = r.owned[:0]
cycles:
	for at := 0; at < len(listed); at += size {
		others := listed[at : at+size]
		for _, other := range others {
			if places[other].before(other, place, e) {
				continue cycles
			}
		}
		worth := r.cycles.worth(e, others)
		if worth > 0 {
			owned, sum = append(owned, ownedCycle{others, worth}), graph.AddTimes(sum, 1, worth)
		}
	}
	r.cycles.budget.spend(len(listed) + lookupSteps*len(owned)/2)
	r.owned = owned
	return owned, sum
}

// breakCycles takes a peeled edge's cycles from the held edges. If it was held itself, it had passed them on.
func (r *cycleRepair) breakCycles(owned []ownedCycle, wasHeld bool) {
	for _, cycle := range owned {
		next := r.first(cycle.others)
		if wasHeld && r.places[next].level != heldLevel {
			*r.passed.at(next)--
		}
		for _, other := range cycle.others {
			if r.places[other].level == heldLevel {
				r.held.lower(other, cycle.worth)
			}
		}
	}
}
