package incremental

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Census tracks the counts of the simplets of three or four vertices. It adds and removes one face at
// a time. A face changes the simplet of exactly the vertex sets that hold it, and those are counted
// in classes, by how their other vertices attach to it.
type Census struct {
	size        int
	pool        parallel.Pool
	facets      *facetIndex
	vertices    byVertex[neighbourhood]
	edges       int64
	triangles   *cellSet     // the filled ones, for size 4
	attachments []attachment // scratch by vertex, all zero between uses

	changes map[simplet.Word]int64
}

type neighbourhood struct {
	neighbours []uint32 // ascending
	filled     int64    // triangles at the vertex
	// neighbourEdges is the number of edges among the neighbours. It is counted when first needed.
	neighbourEdges      int64
	neighbourEdgesKnown bool
}

// triangleBytes is about what the tracker needs for each filled triangle.
const triangleBytes = 80

// NewCensus tracks the simplets of size 3 or 4 in the complex of the facets. It keeps the list.
func NewCensus(ctx context.Context, pool parallel.Pool, list sets.List, size int) (*Census, error) {
	c := &Census{size: size, pool: pool, facets: newFacetIndex(list), attachments: make([]attachment, list.Bound())}
	// Large facets are cheap for a full pass, which need not list their faces.
	var faces float64
	for i := range list.Len() {
		faces += facets.Binomial(list.Size(i), size-1)
	}
	if faces > 1<<26 || !pool.Fits(triangleBytes*faces) {
		return nil, errCostly
	}
	if size == 4 {
		if err := c.findTriangles(ctx); err != nil {
			return nil, err
		}
	}
	return c, c.findEdges(ctx)
}

// findEdges goes through the vertices in rising order, so that each list of neighbours fills in order.
func (c *Census) findEdges(ctx context.Context) error {
	for v := range uint32(len(c.attachments)) {
		if v%pageSize == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for _, id := range c.facets.stars.peek(v).facets {
			for _, w := range c.facets.list.At(int(id)) {
				list := &c.vertices.at(w).neighbours
				if w != v && (len(*list) == 0 || (*list)[len(*list)-1] != v) {
					*list = append(*list, v)
					if w < v {
						c.edges++
					}
				}
			}
		}
	}
	return nil
}

func (c *Census) findTriangles(ctx context.Context) (err error) {
	var corners []uint32
	lister := facets.New(c.facets.list).Lister(3)
	for first := range uint32(len(c.attachments)) {
		lister.From(first, func(run facets.Run) bool {
			for _, last := range run.Lasts {
				corners = append(corners, run.Prefix[0], run.Prefix[1], last)
			}
			return ctx.Err() == nil
		})
	}
	for _, v := range corners {
		c.vertices.at(v).filled++
	}
	c.triangles, err = newCellSet(ctx, 3, corners)
	return err
}

// Update takes the facets that came and went, and returns by how much each simplet's count changes,
// by canonical word.
func (c *Census) Update(ctx context.Context, added, removed sets.List) (map[simplet.Word]int64, error) {
	b := newBudget(ctx, c.fullPass())
	if c.size == 4 && !c.pool.Fits(triangleBytes*float64(c.triangles.len())) {
		b.fail(errCostly)
	}
	c.changes = map[simplet.Word]int64{}
	c.attachments = extend(c.attachments, added.Bound())
	c.facets.update(added, removed, b, func(facet []uint32, sign int64) {
		// A face must come after its own faces, and go before them.
		if sign > 0 {
			c.changeEdges(facet, sign, b)
			c.changeTriangles(facet, sign, b)
		}
		if c.size == 4 {
			c.recordFace(simplet.Of(0b0111, 0b1011, 0b1101, 0b1110), 0b1111, sign*c.facets.countMissing(facet, 4, b))
		}
		if sign < 0 {
			c.changeTriangles(facet, sign, b)
			c.changeEdges(facet, sign, b)
		}
	})
	if c.size == 4 && b.err == nil {
		b.fail(c.triangles.compact(ctx))
	}
	changes := map[simplet.Word]int64{}
	for word, change := range c.changes {
		if word.Connected() {
			changes[word.Canonical()] += change
		}
	}
	return changes, b.err
}

func (c *Census) fullPass() int64 {
	steps := lookupSteps * (int64(c.facets.volume) + 4*c.edges)
	if c.size == 4 {
		steps += lookupSteps * (16*int64(c.triangles.len()) + 16*c.edges)
	}
	return steps
}

// recordFace records that count vertex sets, whose complex was the word, gain a face. A negative count
// undoes that.
func (c *Census) recordFace(word simplet.Word, face simplet.Face, count int64) {
	if count == 0 {
		return
	}
	for v := range c.size {
		word |= simplet.Of(1 << v)
	}
	c.changes[word] -= count
	c.changes[word|simplet.Of(face)] += count
}

// changeEdges counts each edge's effect while the edge is absent.
func (c *Census) changeEdges(facet []uint32, sign int64, b *budget) {
	c.facets.eachMissing(facet, 2, b, func(edge []uint32) {
		u, v := edge[0], edge[1]
		if sign < 0 {
			c.setEdge(u, v, sign)
		}
		c.countEdge(u, v, sign, b)
		if sign > 0 {
			c.setEdge(u, v, sign)
		}
	})
}

func (c *Census) setEdge(u, v uint32, sign int64) {
	first, second := c.vertices.at(u), c.vertices.at(v)
	first.neighbours, second.neighbours = toggle(first.neighbours, v), toggle(second.neighbours, u)
	c.edges += sign
	for _, w := range sets.Intersect(nil, first.neighbours, second.neighbours) {
		first.neighbourEdges += sign
		second.neighbourEdges += sign
		c.vertices.at(w).neighbourEdges += sign
	}
}

func (c *Census) changeTriangles(facet []uint32, sign int64, b *budget) {
	if c.size == 3 {
		c.recordFace(simplet.Of(0b011, 0b101, 0b110), 0b111, sign*c.facets.countMissing(facet, 3, b))
		return
	}
	c.facets.eachMissing(facet, 3, b, func(triangle []uint32) {
		c.countTriangle(triangle, sign, b)
		if sign > 0 {
			c.triangles.insert(triangle)
		} else {
			c.triangles.delete(c.triangles.find(triangle))
		}
		for _, v := range triangle {
			c.vertices.at(v).filled += sign
		}
	})
}

// toggle takes v out of an ascending set if it is there, and puts it in if not.
func toggle(set []uint32, v uint32) []uint32 {
	at, found := slices.BinarySearch(set, v)
	switch {
	case !found:
		return slices.Insert(set, at, v)
	case len(set) == 1:
		return nil
	default:
		return slices.Delete(set, at, at+1)
	}
}
