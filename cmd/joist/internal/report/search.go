package report

import (
	"cmp"
	"slices"
)

const (
	// indexBytes is about how much of a page the search's indexes take together.
	indexBytes = 200_000
	// largestIndexed bounds the memory for each vertex.
	largestIndexed = 6
)

// nameIndex is what the page's search knows of a trussness table: the strongest group of each size around
// each vertex, for as many of the strongest vertices as fit. search.js reads it.
type nameIndex struct {
	Table  string   `json:"table"`
	Names  []string `json:"names"`
	Places []string `json:"places"` // partitions, in words
	// A group is its trussness, its place, the vertex, and then its other members.
	Groups [][]int64 `json:"groups"`
	Note   string    `json:"note"` // says if vertices were left out
}

// strongestGroups keeps the strongest group of each size around each vertex.
type strongestGroups struct {
	labels []string
	bySize [largestIndexed + 1]struct {
		strengths []strength // by vertex
		members   []uint32   // size of them for each vertex
	}
}

type strength struct {
	found              bool
	trussness, support int64
	where              partition
}

func (a strength) compare(b strength) int {
	return cmp.Or(cmp.Compare(a.trussness, b.trussness), cmp.Compare(a.support, b.support))
}

func (g *strongestGroups) add(b batch) {
	g.labels = b.Labels
	sets, supports := b.Column("simplex").Sets, b.ints("support")
	for row, level := range b.ints("trussness") {
		members := sets.At(row)
		size := len(members)
		if size > largestIndexed {
			continue
		}
		best := &g.bySize[size]
		if more := len(b.Labels) - len(best.strengths); more > 0 {
			best.strengths, best.members = append(best.strengths, make([]strength, more)...), append(best.members, make([]uint32, more*size)...)
		}
		own := strength{found: true, trussness: level, support: supports[row]}
		for _, v := range members {
			if old := &best.strengths[v]; !old.found || own.compare(*old) > 0 {
				*old = own
				old.where = b.partition(row)
				copy(best.members[int(v)*size:], members)
			}
		}
	}
}

func (g *strongestGroups) at(size, vertex int) strength {
	if strengths := g.bySize[size].strengths; vertex < len(strengths) {
		return strengths[vertex]
	}
	return strength{}
}

// strongestFirst lists the vertices by their strongest group of the smallest size.
func (g *strongestGroups) strongestFirst() []int {
	var vertices []int
	best := make([]strength, len(g.labels))
	for v := range best {
		for size := 0; size <= largestIndexed && !best[v].found; size++ {
			best[v] = g.at(size, v)
		}
		if best[v].found {
			vertices = append(vertices, v)
		}
	}
	slices.SortFunc(vertices, func(a, b int) int {
		if order := best[b].compare(best[a]); order != 0 {
			return order
		}
		return cmp.Compare(g.labels[a], g.labels[b])
	})
	return vertices
}

// index fills about so many bytes of JSON.
func (g *strongestGroups) index(t table, bytes int) *nameIndex {
	const numberBytes = 5
	index := &nameIndex{Table: visible(t.Name), Groups: [][]int64{}}
	numberer := func(texts *[]string) func(string) int64 {
		numbers := map[string]int64{}
		return func(text string) int64 {
			if _, known := numbers[text]; !known {
				numbers[text], *texts = int64(len(*texts)), append(*texts, visible(text))
				bytes -= len(visible(text)) + len(`"",`)
			}
			return numbers[text]
		}
	}
	name, place := numberer(&index.Names), numberer(&index.Places)
	vertices := g.strongestFirst()
	for done, v := range vertices {
		if bytes <= 0 {
			index.Note = "Of " + index.Table + ", the search knows the " + whole(done) + " strongest of " + whole(len(vertices)) + " names."
			break
		}
		for size := largestIndexed; size > 0; size-- {
			best := g.at(size, v)
			if !best.found {
				continue
			}
			group := []int64{best.trussness, place(t.describe(best.where)), name(g.labels[v])}
			for _, member := range g.bySize[size].members[v*size:][:size] {
				if int(member) != v {
					group = append(group, name(g.labels[member]))
				}
			}
			index.Groups, bytes = append(index.Groups, group), bytes-numberBytes*len(group)
		}
	}
	return index
}
