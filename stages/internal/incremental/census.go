package incremental

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Census tracks the counts of the simplets of three or four vertices. It adds and removes one face at
// a time. A face changes the simplet of exactly the vertex sets that hold it, and those are counted
// in classes, by how their other vertices attach to it.
type Census struct {
	size   int
	pool   parallel.Pool
	counts []census.Count // by rising word, none of them zero

	facets    facetIndex
	adjacency vertexLists[uint32] // ascending
	// The rest is for size 4.
	vertices    byVertex[neighbourhood]
	triangles   cellSet
	filled      []bool // by triangle
	filledCount int

	attachments []attachment // scratch by vertex, all zero between uses
	view        cofaceList
	apexes      [2][]uint32
	changes     map[simplet.Word]int64
}

type neighbourhood struct {
	filled int64 // triangles at the vertex
	// neighbourEdges is one more than the number of edges among the neighbours, or zero until that is needed.
	neighbourEdges int64
}

// triangleBytes is about what the tracker needs for each filled triangle.
const triangleBytes = 80

// NewCensus returns a tracker of the simplets of size 3 or 4, which is to be built or resumed.
func NewCensus(pool parallel.Pool, size int) *Census { return &Census{size: size, pool: pool.Quiet()} }

func (c *Census) lay(l layout) {
	array(l, "counts", &c.counts)
	c.facets.lay(l)
	c.adjacency.lay(l.in("adjacency"))
	if c.size == 4 {
		c.vertices.lay(l.in("neighbourhoods"))
		c.triangles.lay(l.in("triangles"))
		array(l, "filled", &c.filled)
		numbers(l, &c.filledCount)
	}
}

// Build starts to track the complex of the facets, whose counts are known. It keeps the list.
func (c *Census) Build(ctx context.Context, list sets.List, counts []census.Count) error {
	*c = Census{size: c.size, pool: c.pool, facets: newFacetIndex(&list)}
	c.counts = slices.SortedFunc(slices.Values(counts), func(a, b census.Count) int { return cmp.Compare(a.Simplet, b.Simplet) })
	// Large facets are cheap for a full pass, which need not list their faces.
	var faces float64
	for i := range list.Len() {
		faces += facets.Binomial(list.Size(i), c.size-1)
	}
	if faces > 1<<26 || !c.pool.Fits(triangleBytes*faces) {
		return errCostly
	}
	if c.size == 4 {
		if err := c.findTriangles(ctx); err != nil {
			return err
		}
	}
	return c.findEdges(ctx)
}

func (c *Census) findEdges(ctx context.Context) error {
	var around sets.List
	var neighbours []uint32
	seenFrom := make([]uint32, c.facets.list.Bound()) // by vertex: the last to have it as a neighbour, plus one
	for v := range uint32(len(seenFrom)) {
		if v%pageSize == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		neighbours, seenFrom[v] = neighbours[:0], v+1
		for _, id := range c.facets.stars.of(v) {
			for _, w := range c.facets.list.At(int(id)) {
				if seenFrom[w] != v+1 {
					neighbours, seenFrom[w] = append(neighbours, w), v+1
				}
			}
		}
		around.Append(neighbours)
	}
	// The relation is symmetric, so transposing it only sorts the lists.
	sorted := around.Transpose()
	c.adjacency = newVertexLists(sorted.Offsets, sorted.Vertices)
	return nil
}

func (c *Census) findTriangles(ctx context.Context) error {
	var corners []uint32
	lister := facets.New(*c.facets.list).Lister(3)
	for first := range uint32(c.facets.list.Bound()) {
		lister.From(first, func(run facets.Run) bool {
			for _, last := range run.Lasts {
				corners = append(corners, run.Prefix[0], run.Prefix[1], last)
			}
			return ctx.Err() == nil
		})
	}
	return c.indexTriangles(ctx, corners)
}

// indexTriangles forgets what is known of the neighbourhoods, and so the vertices that have gone.
func (c *Census) indexTriangles(ctx context.Context, corners []uint32) error {
	c.vertices = byVertex[neighbourhood]{}
	for _, v := range corners {
		c.vertices.at(v).filled++
	}
	c.filledCount = len(corners) / 3
	c.filled = slices.Repeat([]bool{true}, c.filledCount)
	_, err := c.triangles.build(ctx, c.pool, 3, corners)
	return err
}

// Counts returns those of the complex as it is now, which later updates leave alone.
func (c *Census) Counts() []census.Count { return c.counts }

// Update takes the facets that came and went.
func (c *Census) Update(ctx context.Context, added, removed sets.List) error {
	b := newBudget(ctx, c.fullPass())
	if !c.pool.Fits(triangleBytes * float64(c.filledCount)) {
		b.fail(errCostly)
	}
	c.changes = map[simplet.Word]int64{}
	c.attachments = extend(c.attachments, max(int(c.adjacency.spans.bound()), added.Bound()))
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
	if b.err == nil {
		b.fail(c.applyChanges())
		b.fail(c.compact(ctx))
	}
	return b.err
}

func (c *Census) applyChanges() error {
	totals := map[simplet.Word]int64{}
	for _, count := range c.counts {
		totals[count.Simplet] = count.Count
	}
	for word, change := range c.changes {
		if word.Connected() {
			totals[word.Canonical()] += change
		}
	}
	c.counts = nil
	for _, word := range slices.Sorted(maps.Keys(totals)) {
		if totals[word] < 0 {
			return errCostly // it has overflowed, which a full pass reports
		}
		if totals[word] > 0 {
			c.counts = append(c.counts, census.Count{Simplet: word, Count: totals[word]})
		}
	}
	return nil
}

func (c *Census) compact(ctx context.Context) error {
	compacted := c.adjacency.compact()
	if c.size != 4 || !compacted && !c.triangles.needsFold(c.filledCount) {
		return nil
	}
	var corners []uint32
	for triangle, filled := range c.filled {
		if filled {
			corners = c.triangles.appendCell(corners, uint32(triangle))
		}
	}
	return c.indexTriangles(ctx, corners)
}

func (c *Census) fullPass() int64 {
	edges := int64(c.adjacency.count / 2)
	steps := lookupSteps * (int64(c.facets.volume) + 4*edges)
	if c.size == 4 {
		steps += lookupSteps * (16*int64(c.filledCount) + 16*edges)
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
	c.toggle(u, v)
	c.toggle(v, u)
	if c.size != 4 {
		return
	}
	c.apexes[0] = sets.Intersect(c.apexes[0][:0], c.neighbours(u), c.neighbours(v))
	c.shiftNeighbourEdges(u, sign*int64(len(c.apexes[0])))
	c.shiftNeighbourEdges(v, sign*int64(len(c.apexes[0])))
	for _, w := range c.apexes[0] {
		c.shiftNeighbourEdges(w, sign)
	}
}

// toggle takes w out of v's neighbours if it is there, and puts it in if not.
func (c *Census) toggle(v, w uint32) {
	if at, found := slices.BinarySearch(c.neighbours(v), w); found {
		c.adjacency.delete(v, at)
	} else {
		c.adjacency.insert(v, at, w)
	}
}

func (c *Census) shiftNeighbourEdges(v uint32, by int64) {
	if c.vertices.peek(v).neighbourEdges != 0 {
		c.vertices.at(v).neighbourEdges += by
	}
}

func (c *Census) changeTriangles(facet []uint32, sign int64, b *budget) {
	if c.size == 3 {
		c.recordFace(simplet.Of(0b011, 0b101, 0b110), 0b111, sign*c.facets.countMissing(facet, 3, b))
		return
	}
	c.facets.eachMissing(facet, 3, b, func(triangle []uint32) {
		c.countTriangle(triangle, sign, b)
		id := c.triangles.find(triangle)
		if id == none {
			id, c.filled = c.triangles.insert(triangle), append(c.filled, false)
		}
		c.filled[id] = sign > 0
		c.filledCount += int(sign)
		for _, v := range triangle {
			c.vertices.at(v).filled += sign
		}
	})
}
