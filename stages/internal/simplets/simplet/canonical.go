package simplet

import (
	"iter"
	"math/bits"
	"slices"
)

// Permutation sends vertex v to vertex p[v]. Vertices past a word's size map to themselves.
type Permutation [MaxSize]uint8

// Face returns the image of a face.
func (p Permutation) Face(face Face) Face {
	var image Face
	for v, to := range p {
		if face.Has(v) {
			image |= 1 << to
		}
	}
	return image
}

// Relabel returns the same complex with each vertex v renamed p[v].
func (w Word) Relabel(p Permutation) Word {
	var image Word
	for rest := uint64(w); rest != 0; rest &= rest - 1 {
		image |= 1 << p.Face(Face(bits.TrailingZeros64(rest)))
	}
	return image
}

// exchange renames vertex i as j and j as i, for i <= j. It is a delta swap: each subset that holds
// i but not j lies the same distance below its partner.
func (w Word) exchange(i, j int) Word {
	distance := uint(1<<j - 1<<i)
	differ := (w>>distance ^ w) & subsetsWith(i) &^ subsetsWith(j)
	return w ^ differ ^ differ<<distance
}

// Canonical returns the smallest word among all numberings of the vertices. Two complexes are the
// same simplet exactly when their canonical words are equal.
func (w Word) Canonical() Word { return w.smallest(w.Size()) }

// smallest minimises over the numberings of the first n vertices.
func (w Word) smallest(n int) Word {
	switch n {
	case 0, 1:
		return w
	case 2:
		return min(w, w.exchange(0, 1))
	case 3:
		// Unrolled with constant masks, as nearly all of the work is at the leaves.
		a, b := w.exchange(0, 2), w.exchange(1, 2)
		return min(w, a, b, w.exchange(0, 1), a.exchange(0, 1), b.exchange(0, 1))
	}
	best := w.smallest(n - 1)
	for v := range n - 1 {
		// Exchanging two vertices that are symmetric would repeat the search just made.
		if other := w.exchange(v, n-1); other != w {
			best = min(best, other.smallest(n-1))
		}
	}
	return best
}

// Presorted renumbers the vertices by falling number of faces. It is far cheaper than Canonical and
// already merges most numberings of a complex, so it makes a good key for a cache of Canonical.
func (w Word) Presorted() Word {
	var faces [MaxSize]int
	size := w.Size()
	for v := range size {
		faces[v] = w.facesAt(v)
	}
	for v := range size - 1 {
		most := v
		for u := v + 1; u < size; u++ {
			if faces[u] > faces[most] {
				most = u
			}
		}
		w = w.exchange(v, most)
		faces[most] = faces[v]
	}
	return w
}

// Distinct returns the canonical forms of the words, in rising order and without repeats. It reuses
// the slice. Presorting removes most repeats before the costly canonical form is needed.
func Distinct(words []Word) []Word {
	for _, form := range []func(Word) Word{Word.Presorted, Word.Canonical} {
		for i, word := range words {
			words[i] = form(word)
		}
		slices.Sort(words)
		words = slices.Compact(words)
	}
	return words
}

// numberings yields every permutation that turns the word into target.
func (w Word) numberings(target Word) iter.Seq[Permutation] {
	return func(yield func(Permutation) bool) {
		// from[v] is the old name of the vertex that is now called v.
		var place func(n int, from Permutation, current Word) bool
		place = func(n int, from Permutation, current Word) bool {
			if n <= 1 {
				return current != target || yield(from.Inverse())
			}
			for v := n - 1; v >= 0; v-- {
				if current.facesAt(v) != target.facesAt(n-1) {
					continue
				}
				next := from
				next[v], next[n-1] = next[n-1], next[v]
				if !place(n-1, next, current.exchange(v, n-1)) {
					return false
				}
			}
			return true
		}
		place(w.Size(), Permutation{0, 1, 2, 3, 4, 5}, w)
	}
}

// facesAt is the number of faces that hold v, which no renumbering changes.
func (w Word) facesAt(v int) int { return bits.OnesCount64(uint64(w & subsetsWith(v))) }

// Inverse returns the permutation that undoes p.
func (p Permutation) Inverse() Permutation {
	var inverse Permutation
	for v, to := range p {
		inverse[to] = uint8(v)
	}
	return inverse
}

// Numbering returns the canonical word and a permutation p with w.Relabel(p) equal to it.
func (w Word) Numbering() (canonical Word, p Permutation) {
	canonical = w.Canonical()
	for p = range w.numberings(canonical) {
		break
	}
	return canonical, p
}

// Automorphisms lists the permutations that leave the word as it is, the identity first.
func (w Word) Automorphisms() []Permutation { return slices.Collect(w.numberings(w)) }

// Orbits partitions the vertices into the classes that automorphisms mix, by rising least vertex.
func (w Word) Orbits() []Face {
	orbitOf := make([]Face, w.Size())
	for _, p := range w.Automorphisms() {
		for v := range orbitOf {
			orbitOf[v] |= 1 << p[v]
		}
	}
	var orbits []Face
	for _, orbit := range orbitOf {
		if !slices.Contains(orbits, orbit) {
			orbits = append(orbits, orbit)
		}
	}
	return orbits
}
