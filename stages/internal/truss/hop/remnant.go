package hop

import "github.com/joistflow/joist/stages/internal/base/graph"

// remnant is what is left of a graph. Each vertex lists its neighbours from the highest down, so
// those that had the most edges come first.
type remnant struct {
	*graph.Graph
	starts, degrees []uint32
	to, via         []uint32 // a neighbour, and the edge to it
	gone            []bool   // by edge
	bereft          *vertexSet
}

func newRemnant(g *graph.Graph) *remnant {
	offsets, arcs := g.Adjacency()
	degrees, to, via := make([]uint32, g.Vertices()), make([]uint32, len(arcs)), make([]uint32, len(arcs))
	for v := range degrees {
		start, end := offsets[v], offsets[v+1]
		degrees[v] = end - start
		for i, arc := range arcs[start:end] {
			to[end-1-uint32(i)], via[end-1-uint32(i)] = arc.To, arc.Edge
		}
	}
	return &remnant{
		Graph: g, starts: offsets, degrees: degrees, to: to, via: via,
		gone: make([]bool, g.Edges()), bereft: newVertexSet(g.Vertices()),
	}
}

func (r *remnant) neighbours(v uint32) []uint32 { return r.to[r.starts[v]:][:r.degrees[v]] }

// edgesAt is in step with neighbours.
func (r *remnant) edgesAt(v uint32) []uint32 { return r.via[r.starts[v]:][:r.degrees[v]] }

// remove takes edges away, and returns their ends in a slice that is valid until the next call.
func (r *remnant) remove(edges []uint32) []uint32 {
	r.bereft.clear()
	for _, edge := range edges {
		u, v := r.Ends(edge)
		r.gone[edge] = true
		r.bereft.add(u)
		r.bereft.add(v)
	}
	for _, v := range r.bereft.list {
		neighbours, edges, kept := r.neighbours(v), r.edgesAt(v), uint32(0)
		for i, edge := range edges {
			if !r.gone[edge] {
				neighbours[kept], edges[kept] = neighbours[i], edge
				kept++
			}
		}
		r.degrees[v] = kept
	}
	return r.bereft.list
}

// spread adds to a set every vertex within that many hops of it, and returns the steps that it took.
func (r *remnant) spread(set *vertexSet, hops int) (steps int) {
	for done := 0; hops > 0 && done < len(set.list); hops-- {
		rim := set.list[done:]
		for _, v := range rim {
			for _, w := range r.neighbours(v) {
				set.add(w)
			}
			steps += int(r.degrees[v])
		}
		done += len(rim)
	}
	return steps
}

// searchOrder gives each vertex a place in rows of bits. In the order of a search, balls are bunched,
// and the empty stretches between cost nothing.
func (r *remnant) searchOrder() (places, vertexAt []uint32) {
	n := r.Vertices()
	places, order := make([]uint32, n), vertexSet{has: make([]bool, n), list: make([]uint32, 0, n)}
	for root, done := n-1, 0; root >= 0; root-- {
		for order.add(uint32(root)); done < len(order.list); done++ {
			places[order.list[done]] = uint32(done)
			for _, w := range r.neighbours(order.list[done]) {
				order.add(w)
			}
		}
	}
	return places, order.list
}

// vertexSet is a set that keeps its order of arrival, and is cleared in time with its size.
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
