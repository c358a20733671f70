package links

import (
	"context"
	"fmt"
	"math"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Index is a list of cells of one size, with the link of each of their faces. It is safe for concurrent
// use, and its arrays must not be changed.
type Index struct {
	Size     int
	Vertices []uint32 // Size for each cell, ascending
	Faces    []uint32 // beside Vertices: the cell's face that lacks that vertex
	Starts   []uint32 // by face, and one more: where its link starts in Apexes
	Apexes   []uint32 // the links, as keys, each ascending; nil if the bitmaps hold them all
	Cells    []uint32 // beside Apexes: the cell that face and apex make

	// A hub's key is its place in Hubs. That of any other vertex is the vertex plus len(Hubs).
	Hubs []uint32
	Keys []uint32 // by vertex

	Bitmaps []Bitmap // by face
	Words   []uint64
	Firsts  []uint32 // beside Words: where the word's first apex stands in Apexes
}

// MaxCells is the most cells of a size that an Index can hold.
func MaxCells(size int) int { return int(min(math.MaxUint32/int64(size), math.MaxInt32)) }

// New indexes distinct cells of one size, which is at least 2. Vertices holds them one after the other,
// each ascending. The index keeps the slice.
func New(ctx context.Context, pool parallel.Pool, size int, vertices []uint32) (*Index, error) {
	x, err := build(ctx, pool.Quiet(), size, vertices, false)
	if err != nil {
		return nil, err
	}
	return x, x.addBitmaps(ctx, pool.Quiet())
}

// build returns an index without bitmaps, whose links hold vertices in no fixed order. For packing, the cells
// must be in lexicographic order. The faces and each link are then in that order too, and it has no Faces.
func build(ctx context.Context, pool parallel.Pool, size int, vertices []uint32, toPack bool) (*Index, error) {
	if cells := len(vertices) / size; cells > MaxCells(size) {
		return nil, fmt.Errorf("%d simplices of size %d are more than one index can hold", cells, size)
	}
	x := &Index{Size: size, Vertices: vertices, Apexes: make([]uint32, len(vertices)), Cells: make([]uint32, len(vertices))}
	if !toPack {
		x.Faces = make([]uint32, len(vertices))
	}
	return x, x.fill(ctx, pool, toPack)
}

// Len is the number of cells.
func (x *Index) Len() int { return len(x.Faces) / x.Size }

// At returns a cell's vertices.
func (x *Index) At(cell uint32) []uint32 { return x.Vertices[int(cell)*x.Size:][:x.Size] }

// FacesOf returns a cell's faces. Face m lacks its vertex m.
func (x *Index) FacesOf(cell uint32) []uint32 { return x.Faces[int(cell)*x.Size:][:x.Size] }

// Vertex returns the vertex that has a key.
func (x *Index) Vertex(key uint32) uint32 {
	if int(key) < len(x.Hubs) {
		return x.Hubs[key]
	}
	return key - uint32(len(x.Hubs))
}
