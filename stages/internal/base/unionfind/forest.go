package unionfind

// Forest is a partition of the items 0 to n-1, with union by size and path halving.
type Forest struct {
	parent []uint32
	size   []uint32
	sets   int
}

// New returns n items, each in a set of its own.
func New(n int) *Forest {
	f := &Forest{parent: make([]uint32, n), size: make([]uint32, n), sets: n}
	for i := range f.parent {
		f.parent[i], f.size[i] = uint32(i), 1
	}
	return f
}

// Find returns the item that stands for x's set.
func (f *Forest) Find(x uint32) uint32 {
	for f.parent[x] != x {
		f.parent[x] = f.parent[f.parent[x]]
		x = f.parent[x]
	}
	return x
}

// Root is Find without changes to the forest, so several goroutines may call it at once.
func (f *Forest) Root(x uint32) uint32 {
	for f.parent[x] != x {
		x = f.parent[x]
	}
	return x
}

// Union joins the sets of a and b. It returns the item that stands for the result, and whether they
// were apart.
func (f *Forest) Union(a, b uint32) (root uint32, merged bool) {
	a, b = f.Find(a), f.Find(b)
	if a == b {
		return a, false
	}
	if f.size[a] < f.size[b] {
		a, b = b, a
	}
	f.parent[b] = a
	f.size[a] += f.size[b]
	f.sets--
	return a, true
}

// Size is the number of items in x's set.
func (f *Forest) Size(x uint32) int { return int(f.size[f.Find(x)]) }

// Sets is the number of sets.
func (f *Forest) Sets() int { return f.sets }
