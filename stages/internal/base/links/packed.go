package links

import (
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// ownerStride is how many cells lie between two whose owner is stored.
const ownerStride = 16

// Packed is an Index in the form that is stored for updates: half as large, and able to find a cell by its
// vertices. Cells and faces are numbered in lexicographic order, so a cell's vertices follow from its
// number. A face owns the cells that add a last vertex to it, which end its link.
type Packed struct {
	Size   int
	Faces  []uint32 // Size-1 vertices for each
	Starts []uint32 // by face, and one more: where its link starts in Apexes
	Apexes []uint32 // the links, as vertices, each ascending
	Cells  []uint32 // beside Apexes

	Owned  []uint32 // by face, and one more: the first cell that it or a later face owns
	Owners []uint32 // of every ownerStride-th cell
	// Heads has the first face whose first vertex, shifted down by Shift, is each number or more. The shift
	// keeps it short where the cells use few of the vertices.
	Heads []uint32
	Shift int
}

// Pack indexes distinct cells of one size, which is at least 2. Vertices holds them one after the other,
// each ascending. Order gives each cell's place among those, by its new number; it is nil if the two agree.
func Pack(ctx context.Context, pool parallel.Pool, size int, vertices []uint32) (p Packed, order []uint32, err error) {
	if order = sortedOrder(size, vertices); order != nil {
		sorted := make([]uint32, 0, len(vertices))
		for _, cell := range order {
			sorted = append(sorted, vertices[int(cell)*size:][:size]...)
		}
		vertices = sorted
	}
	x, err := build(ctx, pool.Quiet(), size, vertices, true)
	if err != nil {
		return p, nil, err
	}
	faces := len(x.Starts) - 1
	p = Packed{
		Size: size, Starts: x.Starts, Apexes: x.Apexes, Cells: x.Cells,
		Faces: make([]uint32, faces*(size-1)), Owned: make([]uint32, faces+1),
	}
	err = pool.Quiet().For(ctx, faces, 1<<12, func(_, lo, hi int) {
		for face := uint32(lo); face < uint32(hi); face++ {
			last := x.Starts[face+1] - 1
			cell := x.At(x.Cells[last])
			sets.Without(p.face(face)[:0], cell, slices.Index(cell, x.Apexes[last]))
			apexes, _ := p.Link(face)
			before, _ := slices.BinarySearch(apexes, p.face(face)[size-2])
			p.Owned[face+1] = uint32(len(apexes) - before)
		}
	})
	accumulate(p.Owned)
	for owner, end := range p.Owned[1:] {
		for len(p.Owners)*ownerStride < int(end) {
			p.Owners = append(p.Owners, uint32(owner))
		}
	}
	p.addHeads()
	return p, order, err
}

func (p *Packed) addHeads() {
	var highest uint32
	if p.FaceCount() > 0 {
		highest = p.face(uint32(p.FaceCount() - 1))[0]
	}
	p.Shift = max(bits.Len32(highest)-bits.Len(uint(p.FaceCount()))-2, 0)
	p.Heads = make([]uint32, highest>>p.Shift+2)
	for at := 0; at < len(p.Faces); at += p.Size - 1 {
		p.Heads[p.Faces[at]>>p.Shift+1]++
	}
	accumulate(p.Heads)
}

func accumulate(counts []uint32) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}

// sortedOrder lists the cells in lexicographic order, or is nil if they are in it. It is a radix sort whose
// digits are vertices.
func sortedOrder(size int, vertices []uint32) []uint32 {
	at := size
	for at < len(vertices) && slices.Compare(vertices[at-size:at], vertices[at:at+size]) < 0 {
		at += size
	}
	if at >= len(vertices) {
		return nil
	}
	order, sorted := make([]uint32, len(vertices)/size), make([]uint32, len(vertices)/size)
	for cell := range order {
		order[cell] = uint32(cell)
	}
	next := make([]uint32, sets.List{Vertices: vertices}.Bound()+1)
	for place := size - 1; place >= 0; place-- {
		clear(next)
		for at := place; at < len(vertices); at += size {
			next[vertices[at]+1]++
		}
		accumulate(next)
		for _, cell := range order {
			v := vertices[int(cell)*size+place]
			sorted[next[v]] = cell
			next[v]++
		}
		order, sorted = sorted, order
	}
	return order
}

// Len is the number of cells.
func (p *Packed) Len() int { return int(p.Owned[len(p.Owned)-1]) }

// FaceCount is the number of faces.
func (p *Packed) FaceCount() int { return len(p.Owned) - 1 }

func (p *Packed) face(id uint32) []uint32 { return p.Faces[int(id)*(p.Size-1):][:p.Size-1] }

// Link returns the apexes of a face, and beside them the cells that they make.
func (p *Packed) Link(face uint32) (apexes, cells []uint32) {
	start, end := p.Starts[face], p.Starts[face+1]
	return p.Apexes[start:end:end], p.Cells[start:end:end]
}

// AppendCell appends a cell's vertices, and also returns the face that lacks the last of them.
func (p *Packed) AppendCell(to []uint32, cell uint32) (_ []uint32, owner uint32) {
	next := sets.Seek(p.Owned, int(p.Owners[cell/ownerStride])+1, cell+1)
	owner = uint32(next - 1)
	return append(append(to, p.face(owner)...), p.Apexes[p.Starts[next]-(p.Owned[next]-cell)]), owner
}

// AppendCells appends the vertices of every cell.
func (p *Packed) AppendCells(to []uint32) []uint32 {
	for owner := range uint32(p.FaceCount()) {
		face, end := p.face(owner), p.Starts[owner+1]
		for _, last := range p.Apexes[end-(p.Owned[owner+1]-p.Owned[owner]) : end] {
			to = append(append(to, face...), last)
		}
	}
	return to
}

// FindFace returns the number of a face, given as Size-1 ascending vertices.
func (p *Packed) FindFace(face []uint32) (id uint32, found bool) {
	head := int(face[0] >> p.Shift)
	if head+1 >= len(p.Heads) {
		return 0, false
	}
	for lo, hi := p.Heads[head], p.Heads[head+1]; lo < hi; {
		mid := lo + (hi-lo)/2
		other, i := p.face(mid), 0
		for i < len(other) && other[i] == face[i] {
			i++
		}
		switch {
		case i == len(other):
			return mid, true
		case other[i] < face[i]:
			lo = mid + 1
		default:
			hi = mid
		}
	}
	return 0, false
}

// Find returns the number of a cell, given as Size ascending vertices.
func (p *Packed) Find(cell []uint32) (id uint32, found bool) {
	owner, found := p.FindFace(cell[:p.Size-1])
	if !found {
		return 0, false
	}
	first, end := p.Owned[owner], p.Starts[owner+1]
	at, found := slices.BinarySearch(p.Apexes[end-(p.Owned[owner+1]-first):end], cell[p.Size-1])
	return first + uint32(at), found
}
