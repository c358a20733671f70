package pipeline

import (
	"maps"
	"slices"
)

// partitionKey holds the values of a table's partition columns, and zeros after them.
type partitionKey [4]int64

// project rewrites a key over the columns "from" as one over the columns "to". A column that "from"
// lacks becomes zero.
func (k partitionKey) project(from, to []string) partitionKey {
	var projected partitionKey
	for i, column := range to {
		if at := slices.Index(from, column); at >= 0 {
			projected[i] = k[at]
		}
	}
	return projected
}

func sortedKeys[V any](byKey map[partitionKey]V) []partitionKey {
	return slices.SortedFunc(maps.Keys(byKey), func(a, b partitionKey) int { return slices.Compare(a[:], b[:]) })
}
