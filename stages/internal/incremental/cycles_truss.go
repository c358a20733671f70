package incremental

import (
	"context"
	"errors"
	"iter"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// CycleTruss tracks the level of every edge of a Cycles, and must be updated after each update that changes a
// row there. It keeps the two certificates of a [Truss], with the worth of cycles in place of the number of
// joists. Levels take 64 bits, and an edge can rise by many at once.
//
// Where a repair would cost more than peeling every edge, it does that, and still reports only the difference.
// A full pass of the stage would peel them too, and again to build a new tracker.
type CycleTruss struct {
	places  []peelPlace // by edge
	back    int64       // no position is later
	version int64       // of the Cycles, when the two last agreed
	// tooMany, unless zero, is a number of changed rows from which a repair is likely to give up.
	tooMany int

	repair cycleRepair
}

// peelPlace is where an edge stands in the peeling order. Its number breaks ties.
type peelPlace struct{ level, position int64 }

func (p peelPlace) before(e uint32, q peelPlace, f uint32) bool {
	if p.level != q.level {
		return p.level < q.level
	}
	return p.position < q.position || p.position == q.position && e < f
}

func (t *CycleTruss) lay(l layout) {
	array(l, "places", &t.places)
	numbers(l, &t.back, &t.version)
	numbers(l, &t.tooMany)
}

// Build starts to track the rows of the Cycles or, if behind is true, those that it had before its latest update.
func (t *CycleTruss) Build(ctx context.Context, c *Cycles, behind bool) error {
	// Each edge is in so many rectangles that a repair seldom gets through a thirtieth of them.
	if c.measure.Name == measure.Rectangle {
		t.tooMany = max(c.live/32, 1<<13)
	}
	if behind {
		t.version = c.former
		return t.peel(ctx, c, c.previous)
	}
	t.version = c.version
	return t.peel(ctx, c, c.current)
}

// peel finds every place afresh, in new memory.
func (t *CycleTruss) peel(ctx context.Context, c *Cycles, edgeAt func(uint32) cycleEdge) error {
	var edges measure.Edges
	ends, present, supports := make([]uint32, 0, 2*c.live), make([]uint32, 0, c.live), make([]int64, 0, c.live)
	t.places = withRoom[peelPlace](len(c.edges))
	for e := range uint32(len(c.edges)) {
		t.places[e].level = absent
		edge := edgeAt(e)
		if edge.weight == 0 {
			continue
		}
		ends, present, supports = append(ends, edge.ends[:]...), append(present, e), append(supports, edge.support)
		if c.measure.Weighted {
			edges.Weights = append(edges.Weights, edge.weight)
		}
	}
	edges.List = sets.Uniform(2, ends)
	levels, order, err := c.measure.PeelInOrder(ctx, c.pool, edges, supports)
	if err != nil {
		return err
	}
	for i, e := range present {
		t.places[e] = peelPlace{levels[i], int64(order[i]) * spacing}
	}
	t.back = int64(len(present)+1) * spacing
	return nil
}

// Update follows the latest update of the Cycles, and returns the rows that appear and those that go.
func (t *CycleTruss) Update(ctx context.Context, c *Cycles) (appeared, gone Rows, err error) {
	return t.update(c, newBudget(ctx, c.fullPass()))
}

func (t *CycleTruss) update(c *Cycles, b *budget) (appeared, gone Rows, err error) {
	if t.version != c.former {
		return appeared, gone, errInconsistent
	}
	for len(t.places) < len(c.edges) {
		t.places = append(t.places, peelPlace{level: absent})
	}
	r := &t.repair
	hopeless := t.tooMany > 0 && len(c.oldEdges) >= t.tooMany
	if hopeless {
		b.fail(errCostly)
		t.tooMany += t.tooMany/8 + 1 // so that it tries again in time
	}
	r.run(t, newCycleLister(c, b))
	if errors.Is(b.err, errCostly) {
		if !hopeless {
			t.tooMany = len(c.oldEdges)/2 + 1
		}
		repaired := t.places
		b.err = t.peel(b.ctx, c, c.current)
		for e, place := range repaired {
			if place.level != t.places[e].level {
				r.remember(uint32(e), place.level)
			}
		}
	}
	if b.err != nil {
		return appeared, gone, b.err
	}
	for _, old := range r.oldLevels {
		was, is, level := c.previous(old.edge), c.edges[old.edge], t.places[old.edge].level
		if old.level != level || was.support != is.support || c.reweighed(was.weight, is.weight) {
			c.appendRow(&gone, was, old.level)
			c.appendRow(&appeared, is, level)
		}
	}
	r.reset()
	t.version = c.version
	return appeared, gone, nil
}

// All yields every row.
func (t *CycleTruss) All(c *Cycles) iter.Seq[Rows] {
	return inBatches(len(t.places), func(rows *Rows, e uint32) { c.appendRow(rows, c.edges[e], t.places[e].level) })
}
