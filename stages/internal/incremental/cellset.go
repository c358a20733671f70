package incremental

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// cellSet is a changing set of simplices of one size, which lists the joists of each. A cell keeps
// its number while it lives, and its vertices can be read until a new cell takes that number.
type cellSet struct {
	size     int
	vertices []uint32 // size of them for each cell
	faceIDs  []uint32 // for each cell, the face without each of its vertices; none for a free cell
	free     []uint32

	faces     sets.Dictionary
	cofaces   []cofaceList // by face
	liveFaces int
	scratch   []uint32
}

// cofaceList lists the cells that contain a face, each with its apex: the vertex that it adds to the face.
type cofaceList struct {
	apexes []uint32 // ascending
	cells  []uint32
	// direct gives each apex's cell plus one, in a list that holds a good share of all vertices. With it,
	// an intersection costs only as much as the shorter list.
	direct []uint32
}

// A coface list is indexed directly if it has at least directLength apexes, which fill at least one in
// directSpread of the places.
const (
	directLength = 32
	directSpread = 32
)

// newCellSet numbers the cells, whose vertices come end to end, from zero. It keeps the slice.
func newCellSet(ctx context.Context, size int, vertices []uint32) (*cellSet, error) {
	s := &cellSet{size: size, vertices: vertices, faceIDs: make([]uint32, len(vertices), cap(vertices))}
	return s, s.index(ctx)
}

// index builds the coface lists from the live cells.
func (s *cellSet) index(ctx context.Context) error {
	s.faces = sets.Dictionary{}
	var lengths []uint32
	for c := range uint32(s.bound()) {
		if c%(checkSteps/lookupSteps) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if !s.alive(c) {
			continue
		}
		for i, ids := 0, s.facesOf(c); i < s.size; i++ {
			id, fresh := s.faces.Add(s.without(s.at(c), i))
			ids[i] = id
			if fresh {
				lengths = append(lengths, 0)
			}
			lengths[id]++
		}
	}
	// Turning the lengths into starts lets all lists fill two shared arrays.
	next, total := lengths, uint32(0)
	for id, length := range lengths {
		next[id], total = total, total+length
	}
	apexes, cells := make([]uint32, total), make([]uint32, total)
	for _, at := range s.placesByVertex() {
		if id := s.faceIDs[at]; id != none {
			apexes[next[id]], cells[next[id]] = s.vertices[at], at/uint32(s.size)
			next[id]++
		}
	}
	s.cofaces, s.liveFaces = make([]cofaceList, len(next)), len(next)
	start := uint32(0)
	for id, end := range next {
		s.cofaces[id] = cofaceList{apexes: apexes[start:end:end], cells: cells[start:end:end]}
		s.cofaces[id].considerDirect()
		start = end
	}
	return ctx.Err()
}

// placesByVertex lists the indexes of s.vertices by rising vertex, so that coface lists fill in order.
func (s *cellSet) placesByVertex() []uint32 {
	starts := make([]uint32, sets.List{Vertices: s.vertices}.Bound()+1)
	for _, v := range s.vertices {
		starts[v+1]++
	}
	for v := 1; v < len(starts); v++ {
		starts[v] += starts[v-1]
	}
	places := make([]uint32, len(s.vertices))
	for at, v := range s.vertices {
		places[starts[v]] = uint32(at)
		starts[v]++
	}
	return places
}

// compact drops the faces that have no cell, once they are the majority.
func (s *cellSet) compact(ctx context.Context) error {
	if !mostlyStale(s.liveFaces, len(s.cofaces)) {
		return nil
	}
	return s.index(ctx)
}

// bound is one more than the highest number that a cell has had.
func (s *cellSet) bound() int { return len(s.vertices) / s.size }

func (s *cellSet) len() int { return s.bound() - len(s.free) }

func (s *cellSet) at(c uint32) []uint32 { return s.vertices[int(c)*s.size:][:s.size] }

func (s *cellSet) facesOf(c uint32) []uint32 { return s.faceIDs[int(c)*s.size:][:s.size] }

func (s *cellSet) alive(c uint32) bool { return s.faceIDs[int(c)*s.size] != none }

func (s *cellSet) without(simplex []uint32, i int) []uint32 {
	s.scratch = sets.Without(s.scratch[:0], simplex, i)
	return s.scratch
}

// apexes lists the vertices that make a cell of the face.
func (s *cellSet) apexes(face []uint32) []uint32 {
	if id, found := s.faces.Find(face); found {
		return s.cofaces[id].apexes
	}
	return nil
}

// find returns the simplex's number, or none.
func (s *cellSet) find(simplex []uint32) uint32 {
	if id, found := s.faces.Find(simplex[1:]); found {
		if at, found := slices.BinarySearch(s.cofaces[id].apexes, simplex[0]); found {
			return s.cofaces[id].cells[at]
		}
	}
	return none
}

// insert adds a simplex that is not yet a cell.
func (s *cellSet) insert(simplex []uint32) uint32 {
	c := uint32(s.bound())
	if last := len(s.free) - 1; last >= 0 {
		c, s.free = s.free[last], s.free[:last]
	} else {
		s.vertices = extend(s.vertices, len(s.vertices)+s.size)
		s.faceIDs = extend(s.faceIDs, len(s.vertices))
	}
	copy(s.at(c), simplex)
	for i, apex := range simplex {
		id, fresh := s.faces.Add(s.without(simplex, i))
		if fresh {
			s.cofaces = append(s.cofaces, cofaceList{})
		}
		if len(s.cofaces[id].apexes) == 0 {
			s.liveFaces++
		}
		s.facesOf(c)[i] = id
		s.cofaces[id].insert(apex, c)
	}
	return c
}

func (s *cellSet) delete(c uint32) {
	for i, id := range s.facesOf(c) {
		s.cofaces[id].delete(s.at(c)[i])
		if len(s.cofaces[id].apexes) == 0 {
			s.cofaces[id] = cofaceList{}
			s.liveFaces--
		}
		s.facesOf(c)[i] = none
	}
	s.free = append(s.free, c)
}

func (f *cofaceList) insert(apex, c uint32) {
	at, _ := slices.BinarySearch(f.apexes, apex)
	f.apexes, f.cells = slices.Insert(f.apexes, at, apex), slices.Insert(f.cells, at, c)
	switch {
	case f.direct == nil:
		f.considerDirect()
	case int(apex) >= 2*directSpread*len(f.apexes):
		f.direct = nil
	default:
		f.direct = extend(f.direct, int(apex)+1)
		f.direct[apex] = c + 1
	}
}

func (f *cofaceList) delete(apex uint32) {
	at, _ := slices.BinarySearch(f.apexes, apex)
	f.apexes, f.cells = slices.Delete(f.apexes, at, at+1), slices.Delete(f.cells, at, at+1)
	if f.direct != nil {
		f.direct[apex] = 0
	}
}

func (f *cofaceList) considerDirect() {
	length := len(f.apexes)
	if length < directLength || int(f.apexes[length-1]) >= directSpread*length {
		return
	}
	f.direct = make([]uint32, f.apexes[length-1]+1)
	for i, apex := range f.apexes {
		f.direct[apex] = f.cells[i] + 1
	}
}
