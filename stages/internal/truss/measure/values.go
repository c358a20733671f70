package measure

import "slices"

// Values holds a number for each edge: in 32 bits for unweighted triangles, and otherwise in 64.
type Values struct {
	narrow []uint32
	wide   []int64
}

// Append appends the values of a range of edges.
func (v Values) Append(to []int64, lo, hi int) []int64 {
	if v.narrow == nil {
		return append(to, v.wide[lo:hi]...)
	}
	for _, value := range v.narrow[lo:hi] {
		to = append(to, int64(value))
	}
	return to
}

// AllZero reports whether no edge has a value above zero.
func (v Values) AllZero() bool { return allZero(v.narrow) && allZero(v.wide) }

// narrowCopy returns values that are known to fit in 32 bits.
func (v Values) narrowCopy() []uint32 {
	narrow := slices.Grow(slices.Clone(v.narrow), len(v.wide))
	for _, value := range v.wide {
		narrow = append(narrow, uint32(value))
	}
	return narrow
}

func (v Values) add(amount int64) {
	for edge := range v.narrow {
		v.narrow[edge] += uint32(amount)
	}
	for edge := range v.wide {
		v.wide[edge] += amount
	}
}

func allZero[T uint32 | int64](values []T) bool {
	for _, value := range values {
		if value != 0 {
			return false
		}
	}
	return true
}

// gather returns the values at the given places, or nil if there are none.
func gather[To, From uint32 | int64 | float64](values []From, places []uint32) []To {
	if values == nil {
		return nil
	}
	gathered := make([]To, len(places))
	for i, place := range places {
		gathered[i] = To(values[place])
	}
	return gathered
}
