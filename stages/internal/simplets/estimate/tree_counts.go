package estimate

import (
	"context"
	"math"
	"math/rand/v2"
)

// stride is how many neighbours lie between two running sums that are kept for drawing.
const stride = 16

// treeCounts counts the trees of one colouring in which no colour repeats (Algorithm 2). Drawing needs all
// trees to be equally likely and nothing more, so unlike the paper it does not tell their shapes apart.
// Its size depends on the graph alone, not on the samples drawn from it. Counting is bound by memory
// traffic, so the tables have single precision: rounding is far below any sampling error.
type treeCounts struct {
	*Color
	roots []uint32
	own   []uint8 // for each vertex, the set of its colour
	// trees has a row for each inner vertex: the trees below it, by the colours of its descendants.
	// Two more rows follow: one that all leaves share, and one of zeros for roots seen as children.
	trees []float32
	// branches has a row for each inner vertex: the trees that start at a neighbour, by their colours.
	branches []float32
	// key is where a vertex's row starts in trees, plus its colour. For a set that has that colour,
	// key^set is the entry for the other colours. For any other set it is an entry that would repeat
	// the vertex's colour, and those stay zero. Sums over neighbours thus need no test.
	key     []uint32
	running []float64 // for each vertex in strideStarts and each set, the sum after every stride
	keys    []uint32  // scratch: those of one vertex's neighbours
}

// ColorBytes is about the most that one thread of colour coding takes.
func ColorBytes(size int, vertices, edges float64) float64 {
	return float64(int(8)<<(size-1))*(vertices+2*edges/stride) + 8*vertices
}

func (s *Color) tableBytes() float64 {
	rows := s.inner + int(s.strideStarts[len(s.strideStarts)-1])
	return 8*float64(rows)*float64(s.width()) + 8*float64(s.complex.Order())
}

func newTreeCounts(s *Color) *treeCounts {
	width := s.width()
	f := &treeCounts{
		Color:    s,
		trees:    make([]float32, (s.inner+2)*width),
		branches: make([]float32, s.inner*width),
		own:      make([]uint8, s.complex.Order()),
		key:      make([]uint32, s.complex.Order()),
		running:  make([]float64, int(s.strideStarts[len(s.strideStarts)-1])*width),
	}
	if s.inner > 0 {
		f.keys = make([]uint32, s.complex.Neighbours.Size(0))
	}
	f.trees[s.inner*width] = 1
	return f
}

func (t *treeCounts) colourOf(v uint32) colours { return colours(t.own[v]) }

// assignColours colours the vertices. Stratified colouring: each run of Size vertices, which are of like
// degree, gets every colour once. The largest hubs then never share a colour, which would hide all the
// sets that hold two.
func (t *treeCounts) assignColours(random *rand.Rand) {
	t.roots = t.roots[:0]
	width := t.width()
	for first := 0; first < len(t.key); first += t.Size {
		permutation := &t.permutations[random.IntN(len(t.permutations))]
		root := -1
		for i, colour := range permutation[:min(t.Size, len(t.key)-first)] {
			v := first + i
			t.own[v] = uint8(t.colourSet(colour))
			t.key[v] = uint32(min(v, t.inner)*width) | t.colourOf(uint32(v))
			if int(colour) == t.Size-1 {
				root = v
			}
		}
		if root >= 0 {
			t.key[root] = uint32((t.inner + 1) * width)
			t.roots = append(t.roots, uint32(root))
		}
	}
}

// count fills the tables, one size of set at a time.
func (t *treeCounts) count(ctx context.Context) error {
	width := t.width()
	clear(t.trees[:t.inner*width])
	for v := range t.inner {
		t.trees[v*width] = 1
	}
	for size := 1; size < t.Size; size++ {
		for lo := 0; lo < t.inner; lo += 1024 {
			if err := ctx.Err(); err != nil {
				return err
			}
			t.countRange(t.bySize[size], lo, min(lo+1024, t.inner))
		}
	}
	return nil
}

func (t *treeCounts) countRange(setsWithout [][]colours, lo, hi int) {
	width, all, key := t.width(), t.trees, t.key
	offsets, neighbours := t.complex.Neighbours.Offsets, t.complex.Neighbours.Vertices
	for v := lo; v < hi; v++ {
		sets := setsWithout[int(key[v])&(width-1)]
		if len(sets) == 0 {
			continue
		}
		around := neighbours[offsets[v]:offsets[v+1]]
		keys := t.keys[:len(around)]
		for i, u := range around {
			keys[i] = key[u]
		}
		trees, branches := all[v*width:][:width], t.branches[v*width:][:width]
		for _, set := range sets {
			var sum float32
			if len(keys) > stride {
				sum = sumStrides(all, keys, set, t.runningSums(v, set))
			} else {
				sum = sumFew(all, keys, set)
			}
			branches[set] = sum
			// One branch holds the lowest colour; the rest of the tree is a smaller tree.
			others := set & (set - 1)
			for rest := others; rest != 0; rest = (rest - 1) & others {
				sum += float32(branches[set^rest] * trees[rest])
			}
			trees[set] = sum
		}
	}
}

func sumFew(trees []float32, keys []uint32, set colours) float32 {
	var sum float32
	for _, key := range keys {
		sum += trees[key^set]
	}
	return sum
}

// sumStrides is sumFew for a long list. It notes the running sum after each stride, and adds within
// one as a balanced tree, so that the additions need not wait for each other.
func sumStrides(trees []float32, keys []uint32, set colours, running []float64) float32 {
	four := func(k []uint32) float32 {
		return (trees[k[0]^set] + trees[k[1]^set]) + (trees[k[2]^set] + trees[k[3]^set])
	}
	sum := 0.0
	for i := range running {
		k := keys[:stride]
		sum += float64((four(k) + four(k[4:])) + (four(k[8:]) + four(k[12:])))
		running[i], keys = sum, keys[stride:]
	}
	return float32(sum + float64(sumFew(trees, keys, set)))
}

func (t *treeCounts) runningSums(v int, set colours) []float64 {
	if v >= len(t.strideStarts)-1 {
		return nil
	}
	before, count := int(t.strideStarts[v]), int(t.strideStarts[v+1]-t.strideStarts[v])
	return t.running[before*t.width()+int(set)*count:][:count]
}

// rootedAt is the number of trees with every colour whose root is v.
func (t *treeCounts) rootedAt(v uint32) float64 {
	all := t.width() - 1
	if int(v) < t.inner {
		return float64(t.trees[int(v)*t.width()+all])
	}
	return float64(t.trees[t.key[t.complex.Neighbours.At(int(v))[0]]^colours(all)])
}

// chooseBranch draws the colours of the branch that holds the lowest colour, in a tree below v.
func (t *treeCounts) chooseBranch(v uint32, set colours, random *rand.Rand) colours {
	others := set & (set - 1)
	if others == 0 {
		return set
	}
	trees, branches := t.trees[int(v)*t.width():], t.branches[int(v)*t.width():]
	target := float64(random.Float64() * float64(trees[set]))
	var chosen colours
	for rest := others; ; rest = (rest - 1) & others {
		if weight := float64(branches[set^rest] * trees[rest]); weight > 0 {
			chosen, target = set^rest, target-weight
		}
		// Rounding may leave some of the target over; the last possible choice then stands.
		if target < 0 || rest == 0 {
			return chosen
		}
	}
}

// chooseChild draws the neighbour of v at which a branch with these colours starts.
func (t *treeCounts) chooseChild(v uint32, set colours, random *rand.Rand) uint32 {
	neighbours := t.complex.Neighbours.At(int(v))
	if set&(set-1) == 0 {
		// Any neighbour of the one colour will do, and about one in Size has it.
		for {
			if u := neighbours[random.IntN(len(neighbours))]; t.colourOf(u) == set {
				return u
			}
		}
	}
	for {
		target := random.Float64() * float64(t.branches[int(v)*t.width()+int(set)])
		running := t.runningSums(int(v), set)
		skipped := 0
		for n := len(running); n > 0; n /= 2 {
			half := n - n/2
			skipped += half & atLeastMask(target, running[skipped+half-1])
		}
		sum := 0.0
		if skipped > 0 {
			sum = running[skipped-1]
		}
		rest := neighbours[skipped*stride:]
		rest = rest[:min(len(rest), stride)]
		passed := 0
		for _, u := range rest {
			sum += float64(t.trees[t.key[u]^set])
			passed -= atLeastMask(target, sum)
		}
		// Only rounding can carry the target past the end.
		if passed < len(rest) {
			return rest[passed]
		}
	}
}

// atLeastMask is all ones if a >= b, and else zero, for numbers that are not negative. As a branch, this
// would be mispredicted half of the time.
func atLeastMask(a, b float64) int {
	return int(^(int64(math.Float64bits(a)-math.Float64bits(b)) >> 63))
}
