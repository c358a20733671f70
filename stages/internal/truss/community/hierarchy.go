package community

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// None is the parent of a community that lies in no other.
const None = -1

// Community is a set of cells that is a connected component of those with level k or more, for each k
// from Low to High.
type Community struct {
	Parent    int
	Low, High int64
	Cells     int
	Summit    bool // whether it has no children

	least uint32 // its first cell in lexicographic order
	end   int    // the number that follows those of its descendants
}

// Hierarchy is a forest of communities. Each comes just before its descendants, and siblings come by
// falling number of cells and then by their least cell, so the order of the cells does not matter.
type Hierarchy struct {
	Communities []Community
	cells       sets.List
	innermost   []int32 // each cell's smallest community, or None
}

const (
	// Cells are linked a block at a time, and a thread takes one batch of the block.
	batchCells   = 32
	blockBatches = 64
)

// Build nests the cells whose levels are at least floor, by adding them from the highest down.
func Build(ctx context.Context, pool parallel.Pool, cells sets.List, levels []int64, floor int64, linker Linker) (*Hierarchy, error) {
	order, places := make([]uint32, 0, len(levels)), make([]uint32, len(levels))
	queue := peeling.New(slices.Clone(levels), 1)
	for round := queue.Next(); len(round) > 0; round = queue.Next() {
		order = append(order, round...)
	}
	slices.Reverse(order)
	for place, cell := range order {
		places[cell] = uint32(place)
	}
	order = slices.DeleteFunc(order, func(cell uint32) bool { return levels[cell] < floor })
	link, err := linker(ctx, pool, places)
	if err != nil {
		return nil, err
	}
	b := builder{
		Hierarchy: &Hierarchy{cells: cells, innermost: slices.Repeat([]int32{None}, len(levels))},
		forest:    unionfind.New(len(levels)), communityOf: slices.Repeat([]int32{None}, len(levels)),
	}
	spin := pool.SpinPool()
	defer spin.Close()
	var pairs [blockBatches][]pair
	start, added := 0, 0
	for block := range slices.Chunk(order, blockBatches*batchCells) {
		err := spin.For(ctx, len(block), batchCells, func(worker, lo, hi int) {
			pairs[lo/batchCells] = b.findPairs(pairs[lo/batchCells][:0], link, worker, block[lo:hi])
		})
		if err != nil {
			return nil, err
		}
		var pending []pair
		for i, cell := range block {
			if i%batchCells == 0 {
				pending = pairs[i/batchCells]
			}
			b.root = cell
			for ; len(pending) > 0 && pending[0].cell == cell; pending = pending[1:] {
				b.join(pending[0].earlier)
			}
			added++
			if added == len(order) || levels[order[added]] < levels[cell] {
				b.finishLevel(order[start:added], levels[cell], floor)
				start = added
			}
		}
		pool.Report(int64(added), int64(len(order)))
	}
	b.renumber()
	return b.Hierarchy, nil
}

type builder struct {
	*Hierarchy
	forest      *unionfind.Forest
	root        uint32  // of the set of the cell being added
	communityOf []int32 // by root: the community that is exactly its set, if there is one
	merged      []int32 // communities that become part of a larger one at this level
}

// pair is a cell, and an earlier one whose set it must join.
type pair struct{ cell, earlier uint32 }

// findPairs appends the pairs that a batch of cells must join.
//
// Repeat filter: joining a cell to the same set twice changes nothing, and nearly all of a cell's pairs
// lead to the same few sets. A small cache drops most repeats, which leaves little for the one thread
// that joins.
func (b *builder) findPairs(pairs []pair, link Link, worker int, batch []uint32) []pair {
	var recent [16]pair // no cell is paired with itself, so the zeros stand for nothing
	link(worker, batch, func(cell, earlier uint32) {
		next := pair{cell, b.forest.Root(earlier)}
		if slot := &recent[next.earlier%uint32(len(recent))]; *slot != next {
			*slot, pairs = next, append(pairs, next)
		}
	})
	return pairs
}

func (b *builder) join(other uint32) {
	other = b.forest.Find(other)
	if other == b.root {
		return
	}
	if b.communityOf[other] != None {
		b.merged = append(b.merged, b.communityOf[other])
		b.communityOf[other] = None
	}
	b.root, _ = b.forest.Union(b.root, other)
}

// finishLevel makes a community of each set that has gained cells.
func (b *builder) finishLevel(added []uint32, level, floor int64) {
	for _, cell := range added {
		root := b.forest.Find(cell)
		if b.communityOf[root] == None {
			b.communityOf[root] = int32(len(b.Communities))
			b.Communities = append(b.Communities,
				Community{Parent: None, Low: floor, High: level, Cells: b.forest.Size(root), Summit: true, least: cell})
		}
		b.innermost[cell] = b.communityOf[root]
		b.updateLeast(&b.Communities[b.communityOf[root]], cell)
	}
	for _, id := range b.merged {
		child := &b.Communities[id]
		child.Parent, child.Low = int(b.communityOf[b.forest.Find(child.least)]), level+1
		parent := &b.Communities[child.Parent]
		parent.Summit = false
		b.updateLeast(parent, child.least)
	}
	b.merged = b.merged[:0]
}

func (h *Hierarchy) compareCells(a, b uint32) int {
	return slices.Compare(h.cells.At(int(a)), h.cells.At(int(b)))
}

func (h *Hierarchy) updateLeast(c *Community, cell uint32) {
	if h.compareCells(cell, c.least) < 0 {
		c.least = cell
	}
}

// renumber turns the order of creation, in which children come before their parents, into the final one.
func (h *Hierarchy) renumber() {
	created := h.Communities
	subtreeSizes, order := make([]int, len(created)), make([]int, len(created))
	for id, c := range created {
		order[id] = id
		subtreeSizes[id]++
		if c.Parent != None {
			subtreeSizes[c.Parent] += subtreeSizes[id]
		}
	}
	// A parent has more cells than its children, so it gets its number before they do.
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(created[b].Cells, created[a].Cells), h.compareCells(created[a].least, created[b].least))
	})
	h.Communities = make([]Community, len(created))
	numbers, nextChild, nextRoot := make([]int, len(created)), make([]int, len(created)), 0
	for _, id := range order {
		c, next := created[id], &nextRoot
		if c.Parent != None {
			next, c.Parent = &nextChild[c.Parent], numbers[c.Parent]
		}
		numbers[id], nextChild[id], c.end = *next, *next+1, *next+subtreeSizes[id]
		h.Communities[numbers[id]], *next = c, c.end
	}
	for cell, id := range h.innermost {
		if id != None {
			h.innermost[cell] = int32(numbers[id])
		}
	}
}
