package incremental

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// cellSet numbers the simplices of one size, and knows the link of each of their faces. It is a base that
// never changes, and an overlay of the cells inserted since. No cell leaves: its owner marks it absent, and
// builds the set again when needsFold says so.
type cellSet struct {
	size int
	base links.Packed
	// numbering is a hash of the overlay. Those of the base are numbered in lexicographic order.
	numbering int64

	// The overlay's cells and faces are numbered after those of the base.
	added, addedFaces sets.Dictionary
	// entries has one for each vertex of each added cell, chained by face.
	entries []overlayEntry
	chains  byVertex[uint32] // by face: its latest entry, plus one

	// The cache holds the links that have needed more than a view of the base. It is not stored.
	cache       []*cofaceList
	cachePlaces byVertex[uint32] // by face, plus one
	scratch     []uint32
}

// overlayEntry puts a vertex of a cell in the link of the face that lacks it.
type overlayEntry struct{ face, next uint32 }

// cofaceList is the link of a face: the cells that contain it, each with its apex, which is the vertex that it
// adds to the face.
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

func (s *cellSet) lay(l layout) {
	numbers(l, &s.size, &s.base.Size, &s.base.Shift)
	numbers(l, &s.numbering)
	for name, slice := range map[string]*[]uint32{
		"faces": &s.base.Faces, "starts": &s.base.Starts, "apexes": &s.base.Apexes, "cells": &s.base.Cells,
		"owned": &s.base.Owned, "owners": &s.base.Owners, "heads": &s.base.Heads,
	} {
		array(l, name, slice)
	}
	l.in("added").dictionary(&s.added)
	l.in("added_faces").dictionary(&s.addedFaces)
	array(l, "overlay", &s.entries)
	s.chains.lay(l.in("chains"))
}

// build starts again from the cells, whose vertices come end to end. Order is that of links.Pack.
func (s *cellSet) build(ctx context.Context, pool parallel.Pool, size int, vertices []uint32) (order []uint32, err error) {
	*s = cellSet{size: size}
	s.base, order, err = links.Pack(ctx, pool, size, vertices)
	return order, err
}

// needsFold reports whether the overlay is large beside the base, or most cells are absent. Either takes so
// many changes that building again costs a constant for each.
func (s *cellSet) needsFold(present int) bool {
	return s.added.Len() > s.base.Len()/2+64 || mostlyStale(present, s.bound())
}

// bound is the number of cells, absent ones included.
func (s *cellSet) bound() int { return s.base.Len() + s.added.Len() }

// at returns a cell's vertices, in a slice that it reuses.
func (s *cellSet) at(c uint32) []uint32 {
	s.scratch = s.appendCell(s.scratch[:0], c)
	return s.scratch
}

func (s *cellSet) appendCell(to []uint32, c uint32) []uint32 {
	if added := int(c) - s.base.Len(); added >= 0 {
		return append(to, s.added.List().At(added)...)
	}
	to, _ = s.base.AppendCell(to, c)
	return to
}

// vertices returns those of every cell, end to end.
func (s *cellSet) vertices() []uint32 {
	return append(s.base.AppendCells(make([]uint32, 0, s.bound()*s.size)), s.added.List().Vertices...)
}

// facesOf fills faces with the face without each of the cell's vertices. Scratch has room for two cells.
func (s *cellSet) facesOf(c uint32, faces, scratch []uint32) {
	if added := int(c) - s.base.Len(); added >= 0 {
		for i, entry := range s.entries[added*s.size:][:s.size] {
			faces[i] = entry.face
		}
		return
	}
	cell, owner := s.base.AppendCell(scratch[:0], c)
	for i := range s.size - 1 {
		faces[i], _ = s.base.FindFace(sets.Without(cell[s.size:], cell, i))
	}
	faces[s.size-1] = owner
}

// find returns the simplex's number, or none.
func (s *cellSet) find(simplex []uint32) uint32 {
	if c, found := s.base.Find(simplex); found {
		return c
	}
	if id, found := s.added.Find(simplex); found {
		return uint32(s.base.Len()) + id
	}
	return none
}

// findFace returns the face's number, or none.
func (s *cellSet) findFace(face []uint32) uint32 {
	if id, found := s.base.FindFace(face); found {
		return id
	}
	if id, found := s.addedFaces.Find(face); found {
		return uint32(s.base.FaceCount()) + id
	}
	return none
}

// insert adds a simplex that is not yet a cell.
func (s *cellSet) insert(simplex []uint32) uint32 {
	c := uint32(s.bound())
	s.added.Add(simplex)
	for i, apex := range simplex {
		s.numbering = mix(s.numbering, uint64(apex))
		s.scratch = sets.Without(s.scratch[:0], simplex, i)
		face, found := s.base.FindFace(s.scratch)
		if !found {
			face, _ = s.addedFaces.Add(s.scratch)
			face += uint32(s.base.FaceCount())
		}
		latest := s.chains.at(face)
		s.entries = append(s.entries, overlayEntry{face: face, next: *latest})
		*latest = uint32(len(s.entries))
		if place := s.cachePlaces.peek(face); place != 0 {
			s.cache[place-1].insert(apex, c)
		}
	}
	return c
}

// link returns a face's link, which may be the view filled in. It is valid until the next insert.
func (s *cellSet) link(face uint32, view *cofaceList) *cofaceList {
	if place := s.cachePlaces.peek(face); place != 0 {
		return s.cache[place-1]
	}
	view.apexes, view.cells = nil, nil
	if int(face) < s.base.FaceCount() {
		view.apexes, view.cells = s.base.Link(face)
	}
	if s.chains.peek(face) == 0 && !view.isDense() {
		return view
	}
	f := &cofaceList{apexes: view.apexes, cells: view.cells}
	s.mergeOverlay(f, face)
	f.considerDirect()
	s.cache = append(s.cache, f)
	*s.cachePlaces.at(face) = uint32(len(s.cache))
	return f
}

// mergeOverlay adds the overlay's cells to a copy of a link of the base.
func (s *cellSet) mergeOverlay(f *cofaceList, face uint32) {
	var late []uint64 // an apex above its cell
	for at := s.chains.peek(face); at != 0; at = s.entries[at-1].next {
		late = append(late, uint64(s.added.List().Vertices[at-1])<<32|uint64(s.base.Len()+int(at-1)/s.size))
	}
	if late == nil {
		return
	}
	slices.Sort(late)
	room := len(f.apexes) + 2*len(late)
	apexes, cells, from := make([]uint32, 0, room), make([]uint32, 0, room), 0
	for _, entry := range late {
		to := sets.Seek(f.apexes, from, uint32(entry>>32))
		apexes, cells = append(append(apexes, f.apexes[from:to]...), uint32(entry>>32)), append(append(cells, f.cells[from:to]...), uint32(entry))
		from = to
	}
	f.apexes, f.cells = append(apexes, f.apexes[from:]...), append(cells, f.cells[from:]...)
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

func (f *cofaceList) isDense() bool {
	length := len(f.apexes)
	return length >= directLength && int(f.apexes[length-1]) < directSpread*length
}

func (f *cofaceList) considerDirect() {
	if !f.isDense() {
		return
	}
	f.direct = make([]uint32, f.apexes[len(f.apexes)-1]+1)
	for i, apex := range f.apexes {
		f.direct[apex] = f.cells[i] + 1
	}
}
