package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Edges is a list of weighted edges.
type Edges struct {
	Ends    sets.List
	Weights []float64
}

func (e *Edges) append(ends []uint32, weight float64) {
	e.Ends.Append(ends)
	e.Weights = append(e.Weights, weight)
}

// Clique tracks the clique graph of some groups.
type Clique struct {
	// An edge stands in the list of its higher end. Hubs tend to have low numbers, so the lists are short.
	edges vertexLists[weightedEnd]
	// encoded holds the totals that are not small whole numbers, and their stale forms.
	encoded []byte
	stale   int   // bytes
	pairs   int64 // in all groups, with repeats
}

// weightedEnd is the lower end of an edge. Its total is a whole number, or isEncoded plus a place in
// Clique.encoded.
type weightedEnd struct{ vertex, total uint32 }

const isEncoded = 1 << 31

func (c *Clique) lay(l layout) {
	l = l.in("clique")
	c.edges.lay(l)
	array(l, "encoded", &c.encoded)
	numbers(l, &c.stale)
	numbers(l, &c.pairs)
}

// Build starts to track the groups, whose edges are known.
func (c *Clique) Build(ctx context.Context, groups projection.Groups, edges Edges) error {
	*c = Clique{pairs: int64(countPairs(groups))}
	c.placeEdges(edges.Ends)
	b := newBudget(ctx, math.MaxInt64/2)
	// The edges' weights are rounded, unless they are small sums of whole numbers.
	inexact := func(weight float64) bool { return weight != math.Trunc(weight) || weight >= isEncoded }
	if !slices.ContainsFunc(groups.Weights, inexact) && !slices.ContainsFunc(edges.Weights, inexact) {
		for i := range c.edges.items {
			end := &c.edges.items[i]
			end.total = uint32(edges.Weights[end.total])
		}
		return b.err
	}
	totals := make([]projection.Total, len(edges.Weights))
	eachPair(groups, b, func(edge [2]uint32, weight float64) {
		if at, found := c.find(edge); found {
			totals[c.edges.of(edge[1])[at].total].Add(weight)
		} else {
			b.fail(errInconsistent)
		}
	})
	for i := range c.edges.items {
		end := &c.edges.items[i]
		end.total = c.encode(totals[end.total], b)
	}
	return b.err
}

// placeEdges fills the lists, with each edge's row for its total. Taking the edges by their lower end leaves
// the lists sorted.
func (c *Clique) placeEdges(ends sets.List) {
	byLower, byHigher := make([]uint32, ends.Bound()+2), make([]uint32, ends.Bound()+2)
	for edge := range slices.Chunk(ends.Vertices, 2) {
		byLower[edge[0]+1]++
		byHigher[edge[1]+2]++
	}
	for v := 1; v < len(byLower); v++ {
		byLower[v] += byLower[v-1]
		byHigher[v] += byHigher[v-1]
	}
	rows, items := make([]uint32, ends.Len()), make([]weightedEnd, ends.Len())
	for row := range rows {
		next := &byLower[ends.Vertices[2*row]]
		rows[*next] = uint32(row)
		*next++
	}
	for _, row := range rows {
		next := &byHigher[ends.Vertices[2*row+1]+1]
		items[*next] = weightedEnd{ends.Vertices[2*row], row}
		*next++
	}
	c.edges = newVertexLists(byHigher[:len(byHigher)-1], items)
}

// Update returns the edges that appear and those that go. One whose weight changes is among both.
func (c *Clique) Update(ctx context.Context, added, removed projection.Groups) (appeared, gone Edges, err error) {
	b := newBudget(ctx, c.pairs+2*lookupSteps*int64(c.edges.count))
	coming, going := countPairs(added), countPairs(removed)
	b.expect(lookupSteps * (coming + going))
	c.pairs += int64(coming - going)
	var changed sets.Dictionary
	var totals []projection.Total
	add := func(edge [2]uint32, weight float64) {
		id, fresh := changed.Add(edge[:])
		if fresh {
			totals = append(totals, c.total(edge))
		}
		totals[id].Add(weight)
	}
	eachPair(added, b, add)
	eachPair(removed, b, func(edge [2]uint32, weight float64) { add(edge, -weight) })
	for id := 0; id < len(totals) && b.err == nil; id++ {
		edge := [2]uint32(changed.List().At(id))
		old, weight := c.total(edge).Value(), totals[id].Value()
		if math.IsInf(weight, 0) {
			b.fail(errCostly) // a full pass reports the overflow
		}
		c.setTotal(edge, totals[id], b)
		if weight != old && old != 0 {
			gone.append(edge[:], old)
		}
		if weight != old && weight != 0 {
			appeared.append(edge[:], weight)
		}
	}
	c.compact(b)
	return appeared, gone, b.err
}

// find returns the place that the edge has in its list, or would have.
func (c *Clique) find(edge [2]uint32) (at int, found bool) {
	return slices.BinarySearchFunc(c.edges.of(edge[1]), edge[0], func(end weightedEnd, v uint32) int { return int(end.vertex) - int(v) })
}

func (c *Clique) total(edge [2]uint32) (total projection.Total) {
	if at, found := c.find(edge); found {
		total, _ = decodeTotal(c.edges.of(edge[1])[at].total, c.encoded)
	}
	return total
}

// setTotal adds, changes or drops the edge. Weights are positive and their sums exact, so only an edge
// that has gone weighs nothing.
func (c *Clique) setTotal(edge [2]uint32, total projection.Total, b *budget) {
	at, found := c.find(edge)
	if !found {
		c.edges.insert(edge[1], at, weightedEnd{vertex: edge[0]})
	}
	end := &c.edges.of(edge[1])[at]
	_, length := decodeTotal(end.total, c.encoded)
	c.stale += length
	if total.Value() == 0 {
		c.edges.delete(edge[1], at)
	} else {
		end.total = c.encode(total, b)
	}
}

func (c *Clique) encode(total projection.Total, b *budget) uint32 {
	if whole, ok := total.Whole(); ok && whole >= 0 && whole < isEncoded {
		return uint32(whole)
	}
	at := len(c.encoded)
	if at >= isEncoded {
		b.fail(errCostly)
		return 0
	}
	c.encoded = total.Append(c.encoded)
	return isEncoded + uint32(at)
}

// decodeTotal also returns how many of the encoded bytes the total takes.
func decodeTotal(word uint32, encoded []byte) (total projection.Total, length int) {
	if word >= isEncoded {
		return projection.ReadTotal(encoded[word-isEncoded:])
	}
	total.Add(float64(word))
	return total, 0
}

func (c *Clique) compact(b *budget) {
	c.edges.compact()
	if !mostlyStale(len(c.encoded)-c.stale+c.edges.count, len(c.encoded)) {
		return
	}
	old := c.encoded
	c.encoded, c.stale = nil, 0
	for v := range c.edges.spans.bound() {
		for i, ends := 0, c.edges.of(v); i < len(ends); i++ {
			total, _ := decodeTotal(ends[i].total, old)
			ends[i].total = c.encode(total, b)
		}
	}
}

func eachPair(groups projection.Groups, b *budget, visit func(edge [2]uint32, weight float64)) {
	for i, weight := range groups.Weights {
		for pair := range subsets(groups.Members.At(i), 2) {
			b.spend(lookupSteps)
			if b.err != nil {
				return
			}
			visit([2]uint32(pair), weight)
		}
	}
}

func countPairs(groups projection.Groups) (pairs float64) {
	for i := range groups.Members.Len() {
		pairs += facets.Binomial(groups.Members.Size(i), 2)
	}
	return pairs
}
