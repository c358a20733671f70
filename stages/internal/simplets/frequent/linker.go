package frequent

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// cacheLimits bound the caches of links, in four-byte words: each worker's own, and the one that they share.
type cacheLimits struct{ worker, shared int64 }

// linkWords is what a cached link takes besides its vertices.
const linkWords = 12

// cacheShare is the part of a pool's memory that the caches take at most.
const cacheShare = 0.25

func cacheLimitsOf(pool parallel.Pool) cacheLimits {
	const least = 1 << 16
	limits := cacheLimits{worker: 8 << 20, shared: 64 << 20}
	if words := int64(cacheShare * float64(pool.Memory) / 2 / 4); pool.Memory > 0 {
		limits = cacheLimits{min(limits.worker, max(words/int64(pool.Workers()), least)), min(limits.shared, max(words, least))}
	}
	return limits
}

// faceKey holds a face's vertices in rising order, each plus one, and then zeros.
type faceKey [simplet.MaxSize - 1]uint32

// linker finds links and caches them. A large facet has too many faces to list, so a link is derived from
// the facets when first asked for. A linker belongs to one goroutine.
type linker struct {
	*Complex
	cache  map[faceKey]*link
	cached int64
	limits cacheLimits
	// recent holds the latest link for each set of roles. Most are asked for again while a search
	// varies the other roles.
	recent [1 << simplet.MaxSize]struct {
		key  faceKey
		link *link
	}
	seen         []bool
	star, others []uint32
}

func newLinker(c *Complex, limits cacheLimits) *linker {
	return &linker{Complex: c, limits: limits, cache: map[faceKey]*link{}, seen: make([]bool, c.Vertices())}
}

// vertexLink returns the link of a vertex, which all workers share while there is room.
func (l *linker) vertexLink(v uint32) *link {
	if known := l.neighbours[v].Load(); known != nil {
		return known
	}
	if l.shared.Load() > l.limits.shared {
		return l.lookUp(faceKey{v + 1})
	}
	link := l.derive([]uint32{v})
	l.neighbours[v].Store(link)
	l.shared.Add(int64(len(link.rest) + linkWords))
	return link
}

// link returns the link of the face that the roles in the mask are matched to.
func (l *linker) link(roles simplet.Face, match *[simplet.MaxSize]uint32) *link {
	if roles&(roles-1) == 0 {
		return l.vertexLink(match[firstRole(roles)])
	}
	var key faceKey
	size := 0
	for rest := roles; rest != 0; rest &= rest - 1 {
		at, v := size, match[firstRole(rest)]+1
		for ; at > 0 && key[at-1] > v; at-- {
			key[at] = key[at-1]
		}
		key[at] = v
		size++
	}
	recent := &l.recent[roles]
	if recent.key != key {
		recent.key, recent.link = key, l.lookUp(key)
	}
	return recent.link
}

func (l *linker) lookUp(key faceKey) *link {
	if link, known := l.cache[key]; known {
		return link
	}
	if l.cached > l.limits.worker {
		clear(l.cache)
		l.cached = 0
	}
	face := make([]uint32, 0, len(key))
	for _, v := range key {
		if v > 0 {
			face = append(face, v-1)
		}
	}
	link := l.derive(face)
	const entryWords = 24
	l.cache[key], l.cached = link, l.cached+int64(len(link.rest)+entryWords)
	return link
}

// derive unites the facets around a face, which must be one. The largest is sorted already, so only
// what the others add to it needs sorting.
func (l *linker) derive(face []uint32) *link {
	// The last vertex tends to lie in the fewest facets.
	star := l.incident.At(int(face[len(face)-1]))
	for _, v := range slices.Backward(face[:len(face)-1]) {
		l.star = sets.Intersect(l.star[:0], star, l.incident.At(int(v)))
		star = l.star
	}
	largest := slices.MaxFunc(star, func(a, b uint32) int { return l.facets.Size(int(a)) - l.facets.Size(int(b)) })
	base := l.facets.At(int(largest))
	l.others = l.others[:0]
	for _, facet := range star {
		if facet == largest {
			continue
		}
		for _, v := range l.facets.At(int(facet)) {
			if !l.seen[v] {
				l.seen[v] = true
				l.others = append(l.others, v)
			}
		}
	}
	for _, v := range face {
		if !l.seen[v] {
			l.others = append(l.others, v)
		}
	}
	for _, v := range l.others {
		l.seen[v] = false
	}
	slices.Sort(l.others)
	if len(base) >= l.hugeFacet {
		return &link{facet: base, rest: l.outside(base)}
	}
	return &link{rest: l.merged(base, face)}
}

// outside returns those of the others that the facet lacks.
func (l *linker) outside(facet []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(l.others), func(v uint32) bool { return sets.Has(facet, v) })
}

// merged returns the facet and the others, less the face, which lies in both.
func (l *linker) merged(facet, face []uint32) []uint32 {
	all := make([]uint32, 0, len(facet)+len(l.others)-2*len(face))
	for _, v := range l.others {
		below := sets.Seek(facet, 0, v)
		all, facet = append(all, facet[:below]...), facet[below:]
		if len(facet) > 0 && facet[0] == v {
			facet = facet[1:]
		}
		if len(face) > 0 && face[0] == v {
			face = face[1:]
		} else {
			all = append(all, v)
		}
	}
	return append(all, facet...)
}
