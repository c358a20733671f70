package shard

import "slices"

// Span is the vertices from Lo up to Hi.
type Span struct{ Lo, Hi uint32 }

// Has reports whether a vertex is in the span.
func (s Span) Has(v uint32) bool { return v-s.Lo < s.Hi-s.Lo }

// Touches reports whether a vertex of the set is in the span.
func (s Span) Touches(set []uint32) bool { return slices.ContainsFunc(set, s.Has) }

// Load adds up the loads of the span's vertices.
func (s Span) Load(loads []int64) (total int64) {
	for _, load := range loads[s.Lo:s.Hi] {
		total += load
	}
	return total
}

// Span returns the part's share of the vertices, which has about its share of their loads.
func (p Part) Span(loads []int64) Span {
	total := float64(Span{Hi: uint32(len(loads))}.Load(loads))
	start := func(index int) uint32 {
		v, goal := 0, total*float64(index)/float64(p.Of)
		for before := int64(0); v < len(loads) && (float64(before) < goal || index == p.Of); v++ {
			before += loads[v]
		}
		return uint32(v)
	}
	return Span{start(p.Index), start(p.Index + 1)}
}

// Cut returns the fewest spans that cover this one, each with a load within room or with only one vertex.
func (s Span) Cut(load func(v uint32) int64, room float64) (spans []Span) {
	var held int64
	for v := s.Lo; v < s.Hi; v++ {
		own := load(v)
		held += own
		if len(spans) == 0 || float64(held) > room {
			spans, held = append(spans, Span{Lo: v}), own
		}
		spans[len(spans)-1].Hi = v + 1
	}
	return spans
}
