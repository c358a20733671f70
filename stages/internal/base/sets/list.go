package sets

import (
	"cmp"
	"slices"
)

// List is a sequence of vertex sets, each ascending and without repeats. Set i is
// Vertices[Offsets[i]:Offsets[i+1]]. The zero List is empty. Its fields match schemas.Sets, so a
// stage converts one to the other without copying.
type List struct {
	Offsets  []uint32
	Vertices []uint32
}

// Of returns a list of the given sets, which may be in any order and hold repeats.
func Of(groups ...[]uint32) List {
	var list List
	for _, group := range groups {
		list.Append(slices.Compact(slices.Sorted(slices.Values(group))))
	}
	return list
}

// Uniform returns the list whose sets are each size consecutive vertices. It shares their memory.
func Uniform(size int, vertices []uint32) List {
	offsets := make([]uint32, len(vertices)/size+1)
	for i := range offsets {
		offsets[i] = uint32(i * size)
	}
	return List{Offsets: offsets, Vertices: vertices}
}

// Len is the number of sets.
func (l List) Len() int { return max(len(l.Offsets)-1, 0) }

// At returns set i, which shares the list's memory.
func (l List) At(i int) []uint32 { return l.Vertices[l.Offsets[i]:l.Offsets[i+1]] }

// Size is the number of vertices in set i.
func (l List) Size(i int) int { return int(l.Offsets[i+1] - l.Offsets[i]) }

// Append copies a set to the end of the list.
func (l *List) Append(set []uint32) {
	if len(l.Offsets) == 0 {
		l.Offsets = append(l.Offsets, 0)
	}
	l.Vertices = append(l.Vertices, set...)
	l.Offsets = append(l.Offsets, uint32(len(l.Vertices)))
}

// MaxSize is the size of the largest set.
func (l List) MaxSize() int {
	largest := 0
	for i := range l.Len() {
		largest = max(largest, l.Size(i))
	}
	return largest
}

// Bound is one more than the largest vertex: the length of an array indexed by vertex.
func (l List) Bound() int {
	if len(l.Vertices) == 0 {
		return 0
	}
	return int(slices.Max(l.Vertices)) + 1
}

// Transpose returns, for each vertex below Bound, the indexes of the sets that hold it.
func (l List) Transpose() List {
	bound := l.Bound()
	// Counting two places ahead leaves the offsets in their final place once the fill is done.
	offsets := make([]uint32, bound+2)
	for _, v := range l.Vertices {
		offsets[v+2]++
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	incident := make([]uint32, len(l.Vertices))
	for i := range l.Len() {
		for _, v := range l.At(i) {
			incident[offsets[v+1]] = uint32(i)
			offsets[v+1]++
		}
	}
	return List{Offsets: offsets[:bound+1], Vertices: incident}
}

// Map returns the list with each vertex v replaced by to[v], which must be one to one.
func (l List) Map(to []uint32) List {
	mapped := List{Offsets: slices.Clone(l.Offsets), Vertices: make([]uint32, len(l.Vertices))}
	for i, v := range l.Vertices {
		mapped.Vertices[i] = to[v]
	}
	for i := range mapped.Len() {
		slices.Sort(mapped.At(i))
	}
	return mapped
}

// Dense renumbers the vertices that occur as 0, 1, 2 and so on: by rising rank[v], or by rising v
// if rank is nil. It returns the new list and each new vertex's old number.
func (l List) Dense(rank []uint32) (dense List, original []uint32) {
	to := make([]uint32, l.Bound())
	for _, v := range l.Vertices {
		to[v] = 1
	}
	for v, occurs := range to {
		if occurs != 0 {
			original = append(original, uint32(v))
		}
	}
	if rank != nil {
		sortByRank(original, rank)
	}
	for i, v := range original {
		to[v] = uint32(i)
	}
	return l.Map(to), original
}

// sortByRank orders distinct vertices. Ranks are a permutation, so when most vertices take part it is
// quicker to put each in its slot than to compare.
func sortByRank(vertices, rank []uint32) {
	if 16*len(vertices) < len(rank) {
		slices.SortFunc(vertices, func(a, b uint32) int { return cmp.Compare(rank[a], rank[b]) })
		return
	}
	slots := make([]uint32, len(rank))
	for _, v := range vertices {
		slots[rank[v]] = v + 1
	}
	sorted := vertices[:0]
	for _, slot := range slots {
		if slot != 0 {
			sorted = append(sorted, slot-1)
		}
	}
}

// Canonical is Dense followed by a lexicographic sort of the sets. With the labels' ranks, the
// result does not depend on the order of the input, which seeded kernels rely on.
func (l List) Canonical(rank []uint32) (canonical List, original []uint32) {
	dense, original := l.Dense(rank)
	order := make([]uint32, dense.Len())
	for i := range order {
		order[i] = uint32(i)
	}
	slices.SortFunc(order, func(a, b uint32) int { return slices.Compare(dense.At(int(a)), dense.At(int(b))) })
	return dense.Select(order), original
}

// Select returns the sets with the given indexes, in that order.
func (l List) Select(indexes []uint32) List {
	total := 0
	for _, i := range indexes {
		total += l.Size(int(i))
	}
	chosen := List{Offsets: make([]uint32, 1, len(indexes)+1), Vertices: make([]uint32, 0, total)}
	for _, i := range indexes {
		chosen.Append(l.At(int(i)))
	}
	return chosen
}
