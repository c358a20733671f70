package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// Cycles tracks the support that a graph's edges have from rectangles, or from triangles that have weights.
// An edge that is absent has weight zero, so an addition and a removal are changes of weight too.
//
// Edges keep their numbers. One that goes stays in the lists until the next update, so that a [CycleTruss]
// can still find the cycles that it was in, and its number is then used again.
type Cycles struct {
	pool    parallel.Pool
	measure measure.Measure

	edges                []cycleEdge
	neighbours, incident vertexLists[uint32] // side by side, by rising neighbour
	dead, free           []uint32
	live                 int
	wedgesPerEdge        int64 // when it was built
	// version changes with the rows, and tells apart the ways in which they can have been numbered. former is
	// what it was before the latest update.
	version, former int64

	// The edges that the latest update touched, as they were before it.
	oldEdges []oldEdge
	oldPlace byVertex[uint32] // by edge, plus one
}

type cycleEdge struct {
	ends [2]uint32
	// weight is, under a measure without weights, the number of groups that hold the edge.
	weight  float64
	support int64
}

type oldEdge struct {
	cycleEdge
	number uint32
}

// NewCycles returns a tracker that is to be built or resumed.
func NewCycles(pool parallel.Pool, m measure.Measure) *Cycles {
	return &Cycles{pool: pool.Quiet(), measure: m}
}

// CyclesFit reports whether a Cycles and a CycleTruss of so many edges can both stay in memory.
func CyclesFit(pool parallel.Pool, edges int) bool {
	const maxEdges, edgeBytes = 1 << 28, 128
	return edges < maxEdges && pool.Fits(float64(edges)*edgeBytes)
}

func (c *Cycles) lay(l layout) {
	array(l, "edges", &c.edges)
	c.neighbours.lay(l.in("neighbours"))
	c.incident.lay(l.in("incident"))
	array(l, "dead", &c.dead)
	array(l, "free", &c.free)
	numbers(l, &c.live)
	numbers(l, &c.wedgesPerEdge, &c.version)
}

// Build starts to track the rows. If they are the edges of some groups' clique graph it needs those groups.
func (c *Cycles) Build(ctx context.Context, rows Rows, groups sets.List) error {
	*c = Cycles{pool: c.pool, measure: c.measure, edges: withRoom[cycleEdge](rows.Cells.Len()), live: rows.Cells.Len()}
	for e := range c.edges {
		edge := &c.edges[e]
		edge.ends, edge.support = [2]uint32(rows.Cells.At(e)), rows.Supports[e]
		if c.measure.Weighted {
			edge.weight = rows.Weights[e]
		} else if groups.Len() == 0 {
			edge.weight = 1
		}
		c.mixIntoVersion(uint32(e))
	}
	c.buildLists(rows.Cells.Transpose())
	b := newBudget(ctx, math.MaxInt64/2)
	c.countPairs(groups, +1, b, c.find)
	return b.err
}

// buildLists sorts by counting: each vertex in turn joins the lists of its neighbours.
func (c *Cycles) buildLists(edgesAt sets.List) {
	neighbours, incident := withRoom[uint32](len(edgesAt.Vertices)), withRoom[uint32](len(edgesAt.Vertices))
	next, wedges := slices.Clone(edgesAt.Offsets), 0
	for v := range edgesAt.Len() {
		for _, e := range edgesAt.At(v) {
			u := c.edges[e].ends[0] ^ c.edges[e].ends[1] ^ uint32(v)
			neighbours[next[u]], incident[next[u]] = uint32(v), e
			next[u]++
			wedges += min(edgesAt.Size(v), edgesAt.Size(int(u)))
		}
	}
	c.neighbours, c.incident = newVertexLists(edgesAt.Offsets, neighbours), newVertexLists(edgesAt.Offsets, incident)
	c.wedgesPerEdge = int64(wedges / max(2*c.live, 1))
}

func (c *Cycles) mixIntoVersion(e uint32) {
	edge := c.edges[e]
	c.version = mix(mix(mix(c.version, uint64(e)), uint64(edge.ends[0])<<32|uint64(edge.ends[1])), uint64(edge.support))
}

// fullPass estimates the steps that counting or peeling afresh would take.
func (c *Cycles) fullPass() int64 { return int64(c.live) * (4*lookupSteps + 2*c.wedgesPerEdge) }

// Update takes the edges that came and went, and returns the rows that appear and those that go. Under a
// measure without weights they may be groups of any size, which stand for their pairs.
func (c *Cycles) Update(ctx context.Context, added, removed measure.Edges) (appeared, gone Rows, err error) {
	c.forgetLatestUpdate()
	b := newBudget(ctx, c.fullPass())
	if c.measure.Weighted {
		c.reweigh(added, removed, b)
	} else {
		c.countPairs(added.List, +1, b, c.number)
		c.countPairs(removed.List, -1, b, c.number)
	}
	if !CyclesFit(c.pool, len(c.edges)) {
		b.fail(errCostly)
	}
	newCycleLister(c, b).eachChanged(func(cycle []uint32, before, after int64) {
		for _, e := range cycle {
			c.touch(e)
			edge := &c.edges[e]
			edge.support = graph.AddTimes(edge.support-before, 1, after)
			if edge.support > graph.MaxSupport {
				b.fail(errCostly) // the full pass says what is wrong, if the sum ends so high
			}
		}
	})
	if b.err != nil {
		return appeared, gone, b.err
	}
	for _, old := range c.oldEdges {
		now := c.edges[old.number]
		if c.reweighed(old.weight, now.weight) || old.support != now.support {
			c.appendRow(&gone, old.cycleEdge, 0)
			c.appendRow(&appeared, now, 0)
			c.mixIntoVersion(old.number)
		}
		if now.weight == 0 {
			c.dead = append(c.dead, old.number)
		}
	}
	c.live += appeared.Cells.Len() - gone.Cells.Len()
	return appeared, gone, nil
}

func (c *Cycles) forgetLatestUpdate() {
	for _, old := range c.oldEdges {
		*c.oldPlace.at(old.number) = 0
	}
	for _, e := range c.dead {
		ends := c.edges[e].ends
		for i, v := range ends {
			at, _ := slices.BinarySearch(c.neighbours.of(v), ends[1-i])
			c.neighbours.delete(v, at)
			c.incident.delete(v, at)
		}
	}
	c.neighbours.compact()
	c.incident.compact()
	c.oldEdges, c.dead, c.free, c.former = c.oldEdges[:0], c.dead[:0], append(c.free, c.dead...), c.version
}

// countPairs adds to the weight of each pair in the groups.
func (c *Cycles) countPairs(groups sets.List, by float64, b *budget, edgeOf func(ends [2]uint32) uint32) {
	for i := range groups.Len() {
		b.expect(lookupSteps * float64(groups.Size(i)) * float64(groups.Size(i)) / 2)
		for pair := range subsets(groups.At(i), 2) {
			e := edgeOf([2]uint32(pair))
			if e == none || c.edges[e].weight+by < 0 {
				b.fail(errInconsistent)
			}
			b.spend(lookupSteps)
			if b.err != nil {
				return
			}
			c.edges[e].weight += by
		}
	}
}

// reweigh takes an edge's old row away before it adds the new one. A row that both comes and goes cancels out.
func (c *Cycles) reweigh(added, removed measure.Edges, b *budget) {
	rowAt := func(edges measure.Edges, i int) cycleEdge {
		return cycleEdge{ends: [2]uint32(edges.At(i)), weight: edges.Weights[i]}
	}
	surplus := map[cycleEdge]int{}
	for i := range added.Len() {
		surplus[rowAt(added, i)]++
	}
	replace := func(ends [2]uint32, old, now float64) {
		e := c.number(ends)
		if c.edges[e].weight != old || now < 0 || math.IsInf(now, 0) {
			b.fail(errInconsistent)
		}
		c.edges[e].weight = now
		b.spend(2 * lookupSteps)
	}
	for i := 0; i < removed.Len() && b.err == nil; i++ {
		row := rowAt(removed, i)
		surplus[row]--
		if surplus[row] < 0 {
			replace(row.ends, row.weight, 0)
		}
	}
	for i := 0; i < added.Len() && b.err == nil; i++ {
		row := rowAt(added, i)
		if surplus[row] > 0 {
			surplus[row]--
			replace(row.ends, 0, row.weight)
		}
	}
}

// find returns an edge's number, or none.
func (c *Cycles) find(ends [2]uint32) uint32 {
	if at, found := slices.BinarySearch(c.neighbours.of(ends[0]), ends[1]); found {
		return c.incident.of(ends[0])[at]
	}
	return none
}

// number touches an edge, which is absent if it is new.
func (c *Cycles) number(ends [2]uint32) uint32 {
	e := c.find(ends)
	if e == none {
		if len(c.free) == 0 {
			c.free, c.edges = append(c.free, uint32(len(c.edges))), append(c.edges, cycleEdge{})
		}
		e, c.free = c.free[len(c.free)-1], c.free[:len(c.free)-1]
		c.edges[e] = cycleEdge{ends: ends}
		for i, v := range ends {
			at, _ := slices.BinarySearch(c.neighbours.of(v), ends[1-i])
			c.neighbours.insert(v, at, ends[1-i])
			c.incident.insert(v, at, e)
		}
	}
	c.touch(e)
	return e
}

// touch must come before any change to an edge.
func (c *Cycles) touch(e uint32) {
	if c.oldPlace.peek(e) == 0 {
		c.oldEdges = append(c.oldEdges, oldEdge{c.edges[e], e})
		*c.oldPlace.at(e) = uint32(len(c.oldEdges))
	}
}

func (c *Cycles) current(e uint32) cycleEdge { return c.edges[e] }

// previous returns an edge as it was before the latest update.
func (c *Cycles) previous(e uint32) cycleEdge {
	if place := c.oldPlace.peek(e); place != 0 {
		return c.oldEdges[place-1].cycleEdge
	}
	return c.edges[e]
}

// reweighed reports whether the measure can tell two weights apart.
func (c *Cycles) reweighed(old, now float64) bool {
	return old != now && (c.measure.Weighted || old == 0 || now == 0)
}

// appendRow passes over an absent edge.
func (c *Cycles) appendRow(rows *Rows, edge cycleEdge, level int64) {
	if edge.weight == 0 {
		return
	}
	rows.Cells.Append(edge.ends[:])
	rows.Supports, rows.Bounds, rows.Levels = append(rows.Supports, edge.support), append(rows.Bounds, 0), append(rows.Levels, level)
	if c.measure.Weighted {
		rows.Weights = append(rows.Weights, edge.weight)
	}
}
