package dynamic

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/facets"
	"github.com/joistflow/joist/stages/internal/projection"
	"github.com/joistflow/joist/stages/internal/sets"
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
	totals map[[2]uint32]projection.Total
	pairs  float64 // in all groups, with repeats
}

// NewClique tracks the groups, whose edges are known.
func NewClique(ctx context.Context, groups projection.Groups, edges Edges) (*Clique, error) {
	c := &Clique{totals: make(map[[2]uint32]projection.Total, len(edges.Weights)), pairs: countPairs(groups)}
	b := newBudget(ctx, math.MaxInt64/2)
	// The edges' weights are rounded, unless they are small sums of whole numbers.
	inexact := func(weight float64) bool { return weight != math.Trunc(weight) || weight >= 1e15 }
	if slices.ContainsFunc(groups.Weights, inexact) || slices.ContainsFunc(edges.Weights, inexact) {
		c.add(groups, +1, nil, b)
	} else {
		c.add(projection.Groups{Members: edges.Ends, Weights: edges.Weights}, +1, nil, b)
	}
	return c, b.err
}

// Update returns the edges that appear and those that go. One whose weight changes is among both.
func (c *Clique) Update(ctx context.Context, added, removed projection.Groups) (appeared, gone Edges, err error) {
	b := newBudget(ctx, int64(c.pairs)+2*lookupSteps*int64(len(c.totals)))
	coming, going := countPairs(added), countPairs(removed)
	b.expect(lookupSteps * (coming + going))
	c.pairs += coming - going
	before := map[[2]uint32]float64{}
	c.add(added, +1, before, b)
	c.add(removed, -1, before, b)
	for edge, old := range before {
		weight := c.totals[edge].Value()
		if math.IsInf(weight, 0) {
			b.fail(errCostly) // a full pass words the error
		}
		// Weights are positive and their sums exact, so only an edge that has gone weighs nothing.
		if weight == 0 {
			delete(c.totals, edge)
		}
		if weight != old && old != 0 {
			gone.append(edge[:], old)
		}
		if weight != old && weight != 0 {
			appeared.append(edge[:], weight)
		}
	}
	return appeared, gone, b.err
}

// add adds or subtracts the groups' weights. If before is not nil, it gets each edge's first weight.
func (c *Clique) add(groups projection.Groups, sign float64, before map[[2]uint32]float64, b *budget) {
	for i, weight := range groups.Weights {
		for pair := range subsets(groups.Members.At(i), 2) {
			if !b.spend(lookupSteps) {
				return
			}
			edge := [2]uint32(pair)
			total := c.totals[edge]
			if _, seen := before[edge]; !seen && before != nil {
				before[edge] = total.Value()
			}
			total.Add(sign * weight)
			c.totals[edge] = total
		}
	}
}

func countPairs(groups projection.Groups) (pairs float64) {
	for i := range groups.Members.Len() {
		pairs += facets.Binomial(groups.Members.Size(i), 2)
	}
	return pairs
}

// Classes holds groups in classes that do not affect each other. It serves the computations that look
// at a class as a whole, such as keeping one of equal groups: they are repeated on the classes that change.
type Classes struct {
	byName  bool
	classes map[string][]group
	count   int
	key     []byte
}

type group struct {
	members []uint32
	weight  float64
	name    string
}

// NewClasses puts groups with the same members in one class. With byName, a group that has a name goes
// by that instead.
func NewClasses(ctx context.Context, groups projection.Groups, byName bool) (*Classes, error) {
	c := &Classes{byName: byName, classes: map[string][]group{}, count: len(groups.Weights)}
	for i := range groups.Weights {
		if i%checkSteps == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		g := groupAt(groups, i)
		key := c.keyOf(g)
		c.classes[key] = append(c.classes[key], g)
	}
	return c, nil
}

// Update returns all groups of the classes that change, as they were and as they are, with the labels
// of those added.
func (c *Classes) Update(ctx context.Context, added, removed projection.Groups) (before, after projection.Groups, err error) {
	b := newBudget(ctx, 4*lookupSteps*int64(c.count))
	before.Labels, after.Labels = added.Labels, added.Labels
	changed := map[string]bool{}
	open := func(g group) string {
		key := c.keyOf(g)
		if !changed[key] {
			changed[key] = true
			appendGroups(&before, c.classes[key])
			b.spend(4 * lookupSteps * len(c.classes[key]))
		}
		return key
	}
	for i := 0; i < len(added.Weights) && b.spend(lookupSteps); i++ {
		g := groupAt(added, i)
		key := open(g)
		c.classes[key] = append(c.classes[key], g)
	}
	for i := 0; i < len(removed.Weights) && b.err == nil; i++ {
		g := groupAt(removed, i)
		key := open(g)
		class := c.classes[key]
		at := slices.IndexFunc(class, g.equals)
		if at < 0 {
			return before, after, errInconsistent
		}
		class[at], class[0] = class[0], group{}
		c.classes[key] = class[1:]
		b.spend(lookupSteps + at)
	}
	for key := range changed {
		if appendGroups(&after, c.classes[key]); len(c.classes[key]) == 0 {
			delete(c.classes, key)
		}
	}
	c.count += len(added.Weights) - len(removed.Weights)
	return before, after, b.err
}

func (c *Classes) keyOf(g group) string {
	if c.byName && g.name != "" {
		return ":" + g.name
	}
	c.key = append(c.key[:0], '@')
	for _, v := range g.members {
		c.key = binary.AppendUvarint(c.key, uint64(v))
	}
	return string(c.key)
}

func (g group) equals(other group) bool {
	return g.weight == other.weight && g.name == other.name && slices.Equal(g.members, other.members)
}

func groupAt(groups projection.Groups, i int) group {
	return group{members: groups.Members.At(i), weight: groups.Weights[i], name: groups.Names[i]}
}

func appendGroups(to *projection.Groups, class []group) {
	for _, g := range class {
		to.Members.Append(g.members)
		to.Weights, to.Names = append(to.Weights, g.weight), append(to.Names, g.name)
	}
}
