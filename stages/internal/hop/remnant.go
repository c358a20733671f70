package hop

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/graph"
)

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
	r := &remnant{
		Graph: g, starts: make([]uint32, g.Vertices()), degrees: make([]uint32, g.Vertices()),
		to: make([]uint32, 0, 2*g.Edges()), via: make([]uint32, 0, 2*g.Edges()),
		gone: make([]bool, g.Edges()), bereft: newVertexSet(g.Vertices()),
	}
	for v := range uint32(g.Vertices()) {
		r.starts[v], r.degrees[v] = uint32(len(r.to)), uint32(len(g.Arcs(v)))
		for _, arc := range slices.Backward(g.Arcs(v)) {
			r.to, r.via = append(r.to, arc.To), append(r.via, arc.Edge)
		}
	}
	return r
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
