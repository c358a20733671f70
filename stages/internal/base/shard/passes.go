package shard

import (
	"fmt"
	"math"
)

const (
	// MaxPasses bounds the parts that one process works in turn. Each reads the whole input, so their time
	// grows with the square of the input.
	MaxPasses = 1024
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

// Passes returns the number of equal parts in which so many bytes fit in a budget, beside the fixed ones.
func Passes(memory int64, fixed, bytes float64) (int, error) {
	room := Room(memory, fixed)
	if bytes/MaxPasses > room {
		return 0, &MemoryError{Needs: fixed + bytes/MaxPasses, Has: memory}
	}
	return max(int(math.Ceil(bytes/max(room, 1))), 1), nil
}

// MemoryError refuses work that does not fit however it is cut.
type MemoryError struct {
	Needs float64
	Has   int64
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("the work needs at least %.0f MB, and this job has %d MB of --memory; raise that, or split the input with filter or window",
		math.Ceil(e.Needs/(1<<20)), e.Has>>20)
}
