package homology

import "math/bits"

// column is a sum of columns over Z/2, held as a tree of bit sets: the first tier has a bit for each
// row, and each further tier has a bit for each non-zero word of the one before. Adding an entry and
// finding the earliest thus take a few steps, however long the column is.
type column struct {
	tiers [][]uint64
}

func newColumn(rows int) *column {
	c := &column{}
	for words := rows; ; {
		words = max((words+63)/64, 1)
		c.tiers = append(c.tiers, make([]uint64, words))
		if words == 1 {
			return c
		}
	}
}

func (c *column) add(entries []uint32) {
	for _, row := range entries {
		c.flip(row)
	}
}

func (c *column) flip(at uint32) {
	for _, tier := range c.tiers {
		before := tier[at/64]
		after := before ^ 1<<(at%64)
		tier[at/64] = after
		if before != 0 && after != 0 {
			return
		}
		at /= 64
	}
}

// earliest returns the lowest row that is set, or none.
func (c *column) earliest() uint32 {
	at := uint32(0)
	for t := len(c.tiers) - 1; t >= 0; t-- {
		word := c.tiers[t][at]
		if word == 0 {
			return none
		}
		at = at*64 + uint32(bits.TrailingZeros64(word))
	}
	return at
}

// drain appends the rows that are set, in rising order, and leaves the column empty.
func (c *column) drain(entries []uint32) []uint32 {
	for row := c.earliest(); row != none; row = c.earliest() {
		entries = append(entries, row)
		c.flip(row)
	}
	return entries
}
