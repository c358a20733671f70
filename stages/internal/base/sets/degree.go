package sets

import "slices"

// ByFallingDegree returns the vertices from the highest degree down, and those of equal degree by rising
// number. It is a counting sort.
func ByFallingDegree(degrees []uint32) []uint32 {
	if len(degrees) == 0 {
		return nil
	}
	next := make([]uint32, slices.Max(degrees)+1)
	for _, degree := range degrees {
		next[degree]++
	}
	var before uint32
	for degree := len(next) - 1; degree >= 0; degree-- {
		next[degree], before = before, before+next[degree]
	}
	order := make([]uint32, len(degrees))
	for v, degree := range degrees {
		order[next[degree]] = uint32(v)
		next[degree]++
	}
	return order
}
