package occurrence

import (
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

const (
	// mostSteps is a few tenths of a second.
	mostSteps = 1 << 26
	// firstSteps is what one start gets in the first round.
	firstSteps = 1 << 18
)

// Complex is an index of facets, which goroutines may share.
type Complex struct {
	facets, incident sets.List
	starts           []uint32 // every vertex once
}

// NewComplex indexes facets whose vertices are numbered from 0 without a gap. Low numbers are tried first.
func NewComplex(facets sets.List) *Complex {
	c := &Complex{facets: facets, incident: facets.Transpose()}
	shuffled := rand.New(rand.NewPCG(0, 0)).Perm(c.incident.Len())
	listed := make([]bool, len(shuffled))
	for lowest, random := range shuffled {
		for _, v := range [...]int{lowest, random} {
			if !listed[v] {
				c.starts, listed[v] = append(c.starts, uint32(v)), true
			}
		}
	}
	return c
}

// Finder searches a complex. Each goroutine needs its own.
type Finder struct {
	*Complex
	subsets [1 << simplet.MaxSize]simplet.Word // of each face, with the empty one
	holds   []simplet.Face                     // for each facet, the places whose images are in it
	tried   [simplet.MaxSize][]uint32          // for each place and vertex, the last visit that tried it
	visit   uint32

	induced bool
	links   []simplet.Word // for each place, the sets of earlier places that form a face with it
	anchors []simplet.Face // the largest set of each link
	images  []uint32
	steps   int // left for this start
}

// NewFinder returns a finder in the complex.
func NewFinder(c *Complex) *Finder {
	f := &Finder{Complex: c, holds: make([]simplet.Face, c.facets.Len())}
	for face := range f.subsets {
		f.subsets[face] = simplet.Of(simplet.Face(face)) | 1
	}
	for place := range f.tried {
		f.tried[place] = make([]uint32, c.incident.Len())
	}
	return f
}

// Find returns a vertex for each of a connected word's, or nil if it finds no occurrence. The vertices of an
// induced occurrence have just the word's faces, and otherwise they may have more.
func (f *Finder) Find(word simplet.Word, induced bool) []uint32 {
	placeOf := f.plan(word)
	f.induced, f.visit = induced, 0
	for _, tried := range f.tried {
		clear(tried)
	}
	starts, spent := f.starts, 0
	for allowed := firstSteps; len(starts) > 0; allowed *= 8 {
		var unfinished []uint32
		for _, v := range starts {
			f.steps, f.images = min(allowed, mostSteps-spent), f.images[:0]
			spent += f.steps
			if f.extend(v) {
				occurrence := make([]uint32, word.Size())
				for vertex := range occurrence {
					occurrence[vertex] = f.images[placeOf[vertex]]
				}
				return occurrence
			}
			spent -= f.steps
			if spent >= mostSteps {
				return nil
			}
			if f.steps <= 0 {
				unfinished = append(unfinished, v)
			}
		}
		starts = unfinished
	}
	return nil
}

// plan gives each vertex of the word a place in the search. The most constrained comes first: the one with
// most faces among those already placed, and then in the whole word.
func (f *Finder) plan(word simplet.Word) simplet.Permutation {
	placeOf, faces := simplet.Permutation{0, 1, 2, 3, 4, 5}, word.Faces()
	var placed simplet.Face
	for place := range word.Size() {
		var scores [simplet.MaxSize]int
		for v := range word.Size() {
			for _, face := range faces {
				switch {
				case placed.Has(v) || !face.Has(v):
				case face&^placed == 1<<v:
					scores[v] += len(faces)
				default:
					scores[v]++
				}
			}
		}
		next := slices.Index(scores[:], slices.Max(scores[:]))
		placeOf[next], placed = uint8(place), placed|1<<next
	}
	ordered := word.Relabel(placeOf)
	f.links, f.anchors = f.links[:0], f.anchors[:0]
	for place := range word.Size() {
		link := ordered >> (1 << place) & f.subsets[1<<place-1]
		f.links = append(f.links, link)
		f.anchors = append(f.anchors, slices.MaxFunc(link.Faces(), func(a, b simplet.Face) int { return a.Size() - b.Size() }))
	}
	return placeOf
}

// extend makes v the next image, and reports whether the rest can follow. If so, they stay in images.
func (f *Finder) extend(v uint32) bool {
	place := len(f.images)
	f.images = append(f.images, v)
	if len(f.images) == len(f.links) {
		return true
	}
	f.toggle(v, place)
	found := f.tryCandidates(place + 1)
	f.toggle(v, place)
	if !found {
		f.images = f.images[:place]
	}
	return found
}

// toggle marks or unmarks the facets of a place's image.
func (f *Finder) toggle(v uint32, place int) {
	for _, facet := range f.incident.At(int(v)) {
		f.holds[facet] ^= 1 << place
	}
	f.steps -= f.incident.Size(int(v))
}

func (f *Finder) tryCandidates(place int) bool {
	f.visit++
	visit, tried, anchor := f.visit, f.tried[place], f.anchors[place]
	var around []uint32
	for i, v := range f.images {
		tried[v] = visit
		if anchor.Has(i) && (around == nil || f.incident.Size(int(v)) < len(around)) {
			around = f.incident.At(int(v))
		}
	}
	f.steps -= len(around)
	for _, facet := range around {
		// An induced occurrence has no larger face than the anchor with this place.
		if held := f.holds[facet]; held&anchor != anchor || f.induced && held != anchor {
			continue
		}
		f.steps -= f.facets.Size(int(facet))
		for _, v := range f.facets.At(int(facet)) {
			if f.steps <= 0 {
				return false
			}
			if tried[v] == visit {
				continue
			}
			tried[v] = visit
			if f.fits(v, f.links[place]) && f.extend(v) {
				return true
			}
		}
	}
	return false
}

// fits reports whether a vertex forms the wanted faces with the images so far.
func (f *Finder) fits(v uint32, wanted simplet.Word) bool {
	var link simplet.Word
	for _, facet := range f.incident.At(int(v)) {
		link |= f.subsets[f.holds[facet]]
		f.steps--
		if f.induced && link&^wanted != 0 {
			return false
		}
		if !f.induced && wanted&^link == 0 {
			return true
		}
	}
	return link == wanted
}
