package sets

import "slices"

// searchRatio is how many times longer one set must be before searching it beats walking it.
const searchRatio = 16

// Intersect appends the members of both ascending sets to dst, which may be a[:0] or b[:0].
func Intersect(dst, a, b []uint32) []uint32 {
	for i, j := NextCommon(a, b, 0, 0); i < len(a); i, j = NextCommon(a, b, i+1, j+1) {
		dst = append(dst, a[i])
	}
	return dst
}

// CountCommon is the number of members that two ascending sets share.
func CountCommon(a, b []uint32) int {
	count := 0
	for i, j := NextCommon(a, b, 0, 0); i < len(a); i, j = NextCommon(a, b, i+1, j+1) {
		count++
	}
	return count
}

// NextCommon returns the first positions from i and j on at which two ascending sets hold the same
// member, or their lengths if there is none. It serves callers that keep data beside their sets:
//
//	for i, j := NextCommon(a, b, 0, 0); i < len(a); i, j = NextCommon(a, b, i+1, j+1)
func NextCommon(a, b []uint32, i, j int) (int, int) {
	skewed := len(a) > searchRatio*len(b) || len(b) > searchRatio*len(a)
	for i < len(a) && j < len(b) {
		x, y := a[i], b[j]
		switch {
		case x == y:
			return i, j
		case !skewed:
			less := int((uint64(x) - uint64(y)) >> 63) // branch-free, as the comparison is unpredictable
			i, j = i+less, j+1-less
		case x < y:
			i = Seek(a, i+1, y)
		default:
			j = Seek(b, j+1, x)
		}
	}
	return len(a), len(b)
}

// Seek returns the first position from start on at which the ascending set holds v or more, or its
// length. It gallops, so the cost is the logarithm of the distance moved.
func Seek(set []uint32, start int, v uint32) int {
	lo, hi := start, start
	for step := 1; hi < len(set) && set[hi] < v; step *= 2 {
		lo, hi = hi+1, hi+step
	}
	hi = min(hi, len(set))
	for lo < hi {
		if mid := int(uint(lo+hi) >> 1); set[mid] < v {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}

// Has reports whether the ascending set holds v.
func Has(set []uint32, v uint32) bool {
	_, found := slices.BinarySearch(set, v)
	return found
}

// Subset reports whether every member of the ascending set small is in the ascending set large.
func Subset(small, large []uint32) bool {
	at := 0
	for _, v := range small {
		at = Seek(large, at, v)
		if at == len(large) || large[at] != v {
			return false
		}
		at++
	}
	return true
}
