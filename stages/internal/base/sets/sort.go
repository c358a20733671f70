package sets

import (
	"math/bits"
	"slices"
)

// minRadixLength is the length from which a radix sort beats comparisons.
const minRadixLength = 48

// Sort sorts vertices. It works in spare, which it may grow, and returns that for the next call.
func Sort(vertices, spare []uint32) []uint32 {
	if len(vertices) < minRadixLength || slices.IsSorted(vertices) {
		slices.Sort(vertices)
		return spare
	}
	spare = slices.Grow(spare[:0], len(vertices))[:len(vertices)]
	width := bits.Len32(slices.Max(vertices))
	passes := (width + 7) / 8
	digit := (width + passes - 1) / passes
	from, to, mask := vertices, spare, uint32(1)<<digit-1
	for shift := 0; shift < width; shift += digit {
		var next [256]uint32
		for _, v := range from {
			next[uint8(v>>(shift%32)&mask)]++
		}
		total := uint32(0)
		for i, count := range next[:mask+1] {
			next[i], total = total, total+count
		}
		for _, v := range from {
			at := &next[uint8(v>>(shift%32)&mask)]
			to[*at] = v
			*at++
		}
		from, to = to, from
	}
	copy(vertices, from)
	return spare
}
