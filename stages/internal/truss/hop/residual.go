package hop

import "github.com/joistflow/joist/stages/internal/base/graph"

// residualGraph is the edges that peeling has not yet removed. Each vertex lists its neighbours from the
// highest down, so those of the highest original degree come first.
type residualGraph struct {
	*graph.Graph
	starts, degrees []uint32
	to, via         []uint32   // a neighbour, and the edge to it
	gone            []bool     // by edge
	touched         *vertexSet // the ends of the edges last removed
}

func newResidualGraph(g *graph.Graph) *residualGraph {
	offsets, arcs := g.Adjacency()
	degrees, to, via := make([]uint32, g.Vertices()), make([]uint32, len(arcs)), make([]uint32, len(arcs))
	for v := range degrees {
		start, end := offsets[v], offsets[v+1]
		degrees[v] = end - start
		for i, arc := range arcs[start:end] {
			to[end-1-uint32(i)], via[end-1-uint32(i)] = arc.To, arc.Edge
		}
	}
	return &residualGraph{
		Graph: g, starts: offsets, degrees: degrees, to: to, via: via,
		gone: make([]bool, g.Edges()), touched: newVertexSet(g.Vertices()),
	}
}

func (r *residualGraph) neighbours(v uint32) []uint32 { return r.to[r.starts[v]:][:r.degrees[v]] }

// edgesAt returns a vertex's edges, in the order of neighbours.
func (r *residualGraph) edgesAt(v uint32) []uint32 { return r.via[r.starts[v]:][:r.degrees[v]] }

// remove takes edges away, and returns their ends in a slice that is valid until the next call.
func (r *residualGraph) remove(edges []uint32) []uint32 {
	r.touched.clear()
	for _, edge := range edges {
		u, v := r.Ends(edge)
		r.gone[edge] = true
		r.touched.add(u)
		r.touched.add(v)
	}
	for _, v := range r.touched.list {
		neighbours, edges, kept := r.neighbours(v), r.edgesAt(v), uint32(0)
		for i, edge := range edges {
			if !r.gone[edge] {
				neighbours[kept], edges[kept] = neighbours[i], edge
				kept++
			}
		}
		r.degrees[v] = kept
	}
	return r.touched.list
}

// expand adds to a set every vertex within that many hops of it, and returns the steps that it took.
func (r *residualGraph) expand(set *vertexSet, hops int) (steps int) {
	for done := 0; hops > 0 && done < len(set.list); hops-- {
		frontier := set.list[done:]
		for _, v := range frontier {
			for _, w := range r.neighbours(v) {
				set.add(w)
			}
			steps += int(r.degrees[v])
		}
		done += len(frontier)
	}
	return steps
}

// bfsOrder gives each vertex a place in rows of bits. In breadth-first order a ball's bits lie close
// together, so most words of its row are zero and can be skipped.
func (r *residualGraph) bfsOrder() (places, vertexAt []uint32) {
	n := r.Vertices()
	places, order := make([]uint32, n), vertexSet{has: make([]bool, n), list: make([]uint32, 0, n)}
	for root, done := n-1, 0; root >= 0; root-- {
		order.add(uint32(root))
		for ; done < len(order.list); done++ {
			places[order.list[done]] = uint32(done)
			for _, w := range r.neighbours(order.list[done]) {
				order.add(w)
			}
		}
	}
	return places, order.list
}

// vertexSet is a set that keeps the order of insertion. Clearing it takes time in proportion to its
// size.
type vertexSet struct {
	has  []bool
	list []uint32
}

func newVertexSet(vertices int) *vertexSet { return &vertexSet{has: make([]bool, vertices)} }

func (s *vertexSet) add(v uint32) {
	if !s.has[v] {
		s.has[v] = true
		s.list = append(s.list, v)
	}
}

func (s *vertexSet) reset(vertices ...uint32) {
	s.clear()
	for _, v := range vertices {
		s.add(v)
	}
}

func (s *vertexSet) clear() {
	for _, v := range s.list {
		s.has[v] = false
	}
	s.list = s.list[:0]
}
