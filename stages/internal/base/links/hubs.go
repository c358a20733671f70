package links

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// maxHubs is what one word of words covers.
const maxHubs = 64 * 64

// Bitmap is the hubs of one link. Only its words that are not empty are stored.
type Bitmap struct {
	Mask uint64 // bit w is set if the link has a key from 64w to 64w+63
	Word uint32 // where its words start in Words
	Rest uint32 // where the link's other apexes start in Apexes
}

// wordAt returns the place in Words of a word that the mask has, given the bits below that word's.
func (b Bitmap) wordAt(below uint64) uint32 { return b.Word + uint32(bits.OnesCount64(b.Mask&below)) }

// lowBits has the bits below the lowest one that is set.
func lowBits(word uint64) uint64 { return (word - 1) &^ word }

// addBitmaps turns the apexes into keys, and sorts each link by them.
func (x *Index) addBitmaps(ctx context.Context, pool parallel.Pool) error {
	const grain = 512
	x.chooseHubs()
	x.Bitmaps = make([]Bitmap, len(x.Starts)-1)
	err := pool.For(ctx, len(x.Bitmaps), grain, func(_, lo, hi int) {
		keys, hubs := x.Keys, uint32(len(x.Hubs))
		for face := lo; face < hi; face++ {
			link, mask := x.Apexes[x.Starts[face]:x.Starts[face+1]], uint64(0)
			for i, v := range link {
				key := keys[v]
				link[i] = key
				if key < hubs {
					mask |= 1 << (key / 64 % 64)
				}
			}
			x.Bitmaps[face].Mask = mask
		}
	})
	if err != nil {
		return err
	}
	words := uint32(0)
	for face := range x.Bitmaps {
		x.Bitmaps[face].Word = words
		words += uint32(bits.OnesCount64(x.Bitmaps[face].Mask))
	}
	x.Words, x.Firsts = make([]uint64, words), make([]uint32, words)
	sorters := make([]*linkSorter, pool.Workers())
	err = pool.For(ctx, len(x.Bitmaps), grain, func(worker, lo, hi int) {
		if sorters[worker] == nil {
			sorters[worker] = &linkSorter{Index: x}
		}
		for face := lo; face < hi; face++ {
			sorters[worker].sort(face)
		}
	})
	if x.allHubs() {
		x.Apexes = nil
	}
	return err
}

func (x *Index) allHubs() bool { return len(x.Hubs) < maxHubs }

// chooseHubs takes the vertices that lie in most links.
//
// Locality: hubs that have the same longest link stand side by side. So the members of a dense part share
// a few words, whatever their numbers as vertices.
func (x *Index) chooseHubs() {
	degrees := make([]uint32, sets.List{Vertices: x.Apexes}.Bound())
	longest := make([]uint64, len(degrees)) // a link's length above its face
	for face := range len(x.Starts) - 1 {
		link := x.Apexes[x.Starts[face]:x.Starts[face+1]]
		own := uint64(len(link))<<32 | uint64(face)
		for _, v := range link {
			degrees[v]++
			longest[v] = max(longest[v], own)
		}
	}
	x.Hubs = busiest(degrees)
	slices.SortStableFunc(x.Hubs, func(a, b uint32) int { return cmp.Compare(longest[b], longest[a]) })
	x.Keys = degrees
	for v := range x.Keys {
		x.Keys[v] = uint32(len(x.Hubs) + v)
	}
	for key, v := range x.Hubs {
		x.Keys[v] = uint32(key)
	}
}

// busiest returns up to maxHubs vertices of the highest degrees above zero, by falling degree.
func busiest(degrees []uint32) []uint32 {
	order := sets.ByFallingDegree(degrees)
	chosen := slices.DeleteFunc(slices.Clone(order[:min(len(order), maxHubs)]), func(v uint32) bool { return degrees[v] == 0 })
	return chosen
}

// linkSorter sorts links and fills their bitmaps, for one worker. Hubs are sorted by setting their bits
// and reading them back.
type linkSorter struct {
	*Index
	words  [64]uint64 // all zero between uses
	cellOf [maxHubs]uint32
	rest   []uint64 // a key above its cell
}

func (s *linkSorter) sort(face int) {
	start, bitmap, hubs := s.Starts[face], &s.Bitmaps[face], uint32(len(s.Hubs))
	link, rest := s.Apexes[start:s.Starts[face+1]], s.rest[:0]
	cells := link // an index for counting has none, and the keys are written over these
	if s.Cells != nil {
		cells = s.Cells[start:][:len(link)]
	}
	for i, key := range link {
		if key < hubs {
			s.words[key/64%64] |= 1 << (key % 64)
			s.cellOf[key%maxHubs] = cells[i]
		} else {
			rest = append(rest, uint64(key)<<32|uint64(cells[i]))
		}
	}
	at, place := 0, bitmap.Word
	for mask := bitmap.Mask; mask != 0; mask &= mask - 1 {
		w := bits.TrailingZeros64(mask) % 64
		s.Words[place], s.Firsts[place] = s.words[w], start+uint32(at)
		for word := s.words[w]; word != 0; word &= word - 1 {
			key := uint32(64*w+bits.TrailingZeros64(word)) % maxHubs
			cells[at], link[at] = s.cellOf[key], key
			at++
		}
		s.words[w] = 0
		place++
	}
	bitmap.Rest = start + uint32(at)
	slices.Sort(rest)
	for i, entry := range rest {
		cells[at+i], link[at+i] = uint32(entry), uint32(entry>>32)
	}
	s.rest = rest
}
