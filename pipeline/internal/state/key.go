package state

import (
	"maps"
	"slices"
)

// Key holds the values of a table's partition columns, and zeros after them. Its size is part of the
// format of state files.
type Key [4]int64

// Project rewrites a key over the columns "from" as one over the columns "to". A column that "from"
// lacks becomes zero.
func (k Key) Project(from, to []string) Key {
	var projected Key
	for i, column := range to {
		if at := slices.Index(from, column); at >= 0 {
			projected[i] = k[at]
		}
	}
	return projected
}

// SortedKeys returns the keys in rising order.
func SortedKeys[V any](byKey map[Key]V) []Key {
	return slices.SortedFunc(maps.Keys(byKey), func(a, b Key) int { return slices.Compare(a[:], b[:]) })
}
