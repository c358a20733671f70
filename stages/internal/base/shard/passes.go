package shard

import (
	"fmt"
	"math"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// MaxPasses bounds the parts that one process works in turn. Each reads the whole input, so their time
	// grows with the square of the input.
	MaxPasses = 256
	// leastMemory is lost in what the program itself takes, so no work is cut finer.
	leastMemory = 1 << 20
)

// Split cuts the part into n, which own the same hashes between them.
func (p Part) Split(n int) []Part {
	parts := make([]Part, n)
	for i := range parts {
		parts[i] = Part{Index: p.Index*n + i, Of: p.Of * n}
	}
	return parts
}

// Owns reports whether an item with this hash is in the part's share.
func (p Part) Owns(hash uint32) bool {
	// Mixing keeps the choice apart from the bits that a hash table uses.
	return int(uint64(hash*0x9e3779b1)*uint64(p.Of)>>32) == p.Index
}

// Room is the bytes that a budget leaves beside those that are fixed. It is infinite if the budget is zero.
func Room(memory int64, fixed float64) float64 {
	if memory == 0 {
		return math.Inf(1)
	}
	return float64(max(memory, leastMemory)) - fixed
}

// PartRoom is Room for work of so many bytes that can be cut into parts. It refuses work that needs too many.
func PartRoom(pool parallel.Pool, fixed, bytes float64) (float64, error) {
	// Each part also costs time in proportion to the fixed bytes, so none is much smaller.
	room, least := Room(pool.Memory, fixed), max(min(bytes, max(bytes/MaxPasses, fixed/4)), 1)
	if room >= least {
		return room, nil
	}
	if err := pool.Require(fixed + least); err != nil {
		return 0, fmt.Errorf("even in parts the rows are %w, or split them with a filter or window stage", err)
	}
	return least, nil
}

// Passes is the number of equal parts in which so many bytes fit in a room.
func Passes(bytes, room float64) int { return max(int(math.Ceil(bytes/room)), 1) }
