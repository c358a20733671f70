package joist

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

// minMappedLink is the length from which a link gets a bit map.
const minMappedLink = 32

// links holds the link of every face of a list of cells.
type links struct {
	size   int
	faces  []uint32 // at cell*size+i: the face that lacks the cell's vertex i
	spans  []span   // by face
	apexes []uint32 // the links, each ascending
	cells  []uint32 // beside apexes: the cell that face and apex make; nil if joists are only counted
	// vertexOf undoes the renumbering of apexes, and is nil if there is none.
	vertexOf []uint32

	// A long link also has a bit map of its apexes below some bound. Hubs tend to have low numbers,
	// so a short map answers most questions.
	words  []uint64
	starts []uint32 // beside words: where the word's first apex stands in apexes
}

// span places one link in apexes, and its map in words. An empty word follows each map, so that its
// start says where the unmapped apexes begin. Word 0 serves the links that have no map.
type span struct{ start, end, firstWord, words uint32 }

func (s span) len() int { return int(s.end - s.start) }

// after returns the position of the first apex past the given number of the link's words.
func (l *links) after(s span, words uint32) uint32 {
	if words == 0 {
		return s.start
	}
	return l.starts[s.firstWord+words]
}

// newLinks builds the links that the cells make among themselves.
func newLinks(ctx context.Context, pool work.Pool, size int, vertices []uint32, withCells bool) (*links, error) {
	l := &links{size: size, faces: make([]uint32, len(vertices)), apexes: make([]uint32, len(vertices))}
	if withCells {
		l.cells = make([]uint32, len(vertices))
	}
	fill := l.fillFromSimplices
	if size == 2 {
		fill = l.fillFromEdges
	}
	if err := fill(ctx, pool.Quiet(), vertices); err != nil {
		return nil, err
	}
	return l, l.addMaps(ctx, pool.Quiet())
}

// fillFromEdges numbers the vertices by falling degree, and takes those numbers for the faces too.
func (l *links) fillFromEdges(ctx context.Context, _ work.Pool, ends []uint32) error {
	rank := make([]uint32, sets.List{Vertices: ends}.Bound())
	for _, v := range ends {
		rank[v]++
	}
	byDegree := make([]uint64, 0, len(rank))
	for v, degree := range rank {
		if degree > 0 {
			byDegree = append(byDegree, uint64(^degree)<<32|uint64(v))
		}
	}
	slices.Sort(byDegree)
	l.vertexOf = make([]uint32, len(byDegree))
	for r, key := range byDegree {
		l.vertexOf[r], rank[uint32(key)] = uint32(key), uint32(r)
	}
	for entry := range ends {
		l.faces[entry] = rank[ends[entry^1]]
	}
	l.placeSpans(len(byDegree))

	// Walking the entries face by face, and filing each under its other end, leaves the links sorted.
	byFace := make([]uint32, len(ends))
	err := work.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
		for entry := lo; entry < hi; entry++ {
			s := &l.spans[l.faces[entry]]
			byFace[s.end] = uint32(entry)
			s.end++
		}
	})
	if err != nil {
		return err
	}
	for face := range l.spans {
		l.spans[face].end = l.spans[face].start
	}
	return work.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
		for _, entry := range byFace[lo:hi] {
			l.file(l.faces[entry^1], l.faces[entry], entry/2)
		}
	})
}

// serialGrain is how much of a loop that cannot be shared runs between looks at the context.
const serialGrain = 1 << 18

func (l *links) fillFromSimplices(ctx context.Context, pool work.Pool, vertices []uint32) error {
	faces, err := numberFaces(ctx, pool, l.size, vertices, l.faces)
	if err != nil {
		return err
	}
	count := 0
	for _, shard := range faces {
		count += shard.Len()
	}
	l.placeSpans(count)
	err = work.Pool{}.For(ctx, len(vertices)/l.size, serialGrain, func(_, lo, hi int) {
		for cell := lo; cell < hi; cell++ {
			for entry := cell * l.size; entry < (cell+1)*l.size; entry++ {
				l.file(l.faces[entry], vertices[entry], uint32(cell))
			}
		}
	})
	if err != nil {
		return err
	}
	// Cells in lexicographic order, as the support stage emits them, leave the links sorted already.
	return pool.For(ctx, count, 4096, func(_, lo, hi int) {
		var entries []linkEntry
		for _, s := range l.spans[lo:hi] {
			if !slices.IsSorted(l.apexes[s.start:s.end]) {
				entries = l.sortLink(s, entries[:0])
			}
		}
	})
}

// numberFaces writes the number of each cell's faces to numbers. It returns the faces in shards,
// which are numbered one after the other. A face's least vertex picks its shard, so that threads
// share no table.
func numberFaces(ctx context.Context, pool work.Pool, size int, vertices, numbers []uint32) ([]sets.List, error) {
	shards := make([]sets.List, min(pool.Workers(), len(vertices)/(1<<14)+1))
	shardOf := func(v uint32) int { return int(uint64(v*0x9e3779b1) * uint64(len(shards)) >> 32) }
	err := pool.For(ctx, len(shards), 1, func(_, shard, _ int) {
		var faces sets.Dictionary
		face := make([]uint32, 0, size)
		for at := 0; at < len(vertices) && ctx.Err() == nil; at += size {
			cell := vertices[at : at+size]
			if shardOf(cell[1]) == shard {
				numbers[at], _ = faces.Add(cell[1:])
			}
			if shardOf(cell[0]) != shard {
				continue
			}
			for i := 1; i < size-1; i++ {
				numbers[at+i], _ = faces.Add(sets.Without(face, cell, i))
			}
			if prefix := cell[:size-1]; at > 0 && slices.Equal(prefix, vertices[at-size:at-1]) {
				numbers[at+size-1] = numbers[at-1]
			} else {
				numbers[at+size-1], _ = faces.Add(prefix)
			}
		}
		shards[shard] = faces.List()
	})
	if err = cmp.Or(err, ctx.Err()); err != nil || len(shards) == 1 {
		return shards, err
	}
	bases := make([]uint32, len(shards))
	for shard := 1; shard < len(shards); shard++ {
		bases[shard] = bases[shard-1] + uint32(shards[shard-1].Len())
	}
	return shards, pool.For(ctx, len(vertices)/size, 1<<16, func(_, lo, hi int) {
		for at := lo * size; at < hi*size; at += size {
			numbers[at] += bases[shardOf(vertices[at+1])]
			base := bases[shardOf(vertices[at])]
			for i := 1; i < size; i++ {
				numbers[at+i] += base
			}
		}
	})
}

// placeSpans gives each face an empty span with room for its link.
func (l *links) placeSpans(faces int) {
	l.spans = make([]span, faces)
	for _, face := range l.faces {
		l.spans[face].end++
	}
	start := uint32(0)
	for face, s := range l.spans {
		l.spans[face] = span{start: start, end: start}
		start += s.end
	}
}

func (l *links) file(face, apex, cell uint32) {
	s := &l.spans[face]
	l.apexes[s.end] = apex
	if l.cells != nil {
		l.cells[s.end] = cell
	}
	s.end++
}

// linkEntry is an apex above its cell.
type linkEntry = uint64

func (l *links) sortLink(s span, entries []linkEntry) []linkEntry {
	if l.cells == nil {
		slices.Sort(l.apexes[s.start:s.end])
		return entries
	}
	for at := s.start; at < s.end; at++ {
		entries = append(entries, uint64(l.apexes[at])<<32|uint64(l.cells[at]))
	}
	slices.Sort(entries)
	for i, entry := range entries {
		l.apexes[int(s.start)+i], l.cells[int(s.start)+i] = uint32(entry>>32), uint32(entry)
	}
	return entries
}

// addMaps gives each long link a map of at most one word for every two apexes.
func (l *links) addMaps(ctx context.Context, pool work.Pool) error {
	total := uint32(1)
	for face := range l.spans {
		if s := &l.spans[face]; s.len() >= minMappedLink {
			s.firstWord, s.words = total, uint32(s.len()/2)
			l.trimMap(s)
			total += s.words + 1
		}
	}
	l.words, l.starts = make([]uint64, total), make([]uint32, total)
	return pool.For(ctx, len(l.spans), 256, func(_, lo, hi int) {
		for _, s := range l.spans[lo:hi] {
			l.drawMap(s)
		}
	})
}

// trimMap drops the words past a link's last apex.
func (l *links) trimMap(s *span) {
	if s.len() == 0 {
		s.words = 0
		return
	}
	s.words = min(s.words, l.apexes[s.end-1]/64+1)
}

func (l *links) drawMap(s span) {
	if s.words == 0 {
		return
	}
	words := l.words[s.firstWord:][:s.words+1]
	clear(words)
	for _, apex := range l.apexes[s.start:s.end] {
		if apex/64 >= s.words {
			break
		}
		words[apex/64] |= 1 << (apex % 64)
	}
	start := s.start
	for i, word := range words {
		l.starts[int(s.firstWord)+i] = start
		start += uint32(bits.OnesCount64(word))
	}
}
