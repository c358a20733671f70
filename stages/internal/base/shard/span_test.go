package shard

import (
	"math/rand/v2"
	"testing"
)

func TestSpansCoverEachVertexOnceWithinTheirRoom(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 500 {
		loads := make([]int64, random.IntN(30))
		for v := range loads {
			loads[v] = random.Int64N(10) * random.Int64N(3)
		}
		next, room := uint32(0), float64(random.IntN(30))
		for _, part := range (Part{Of: 1}).Split(1 + random.IntN(8)) {
			for _, span := range part.Span(loads).Cut(func(v uint32) int64 { return loads[v] }, room) {
				if span.Lo != next || span.Hi <= span.Lo || span.Hi > span.Lo+1 && float64(span.Load(loads)) > room {
					t.Fatalf("loads %v in a room of %v: %v comes after vertex %d", loads, room, span, next)
				}
				next = span.Hi
			}
		}
		if int(next) != len(loads) {
			t.Fatalf("the spans of loads %v end at %d", loads, next)
		}
	}
}

func TestThePiecesOfAPartOwnItsHashes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 5000 {
		of, hash := 1+random.IntN(9), random.Uint32()
		part, owners := Part{Index: random.IntN(of), Of: of}, 0
		for _, piece := range part.Split(1 + random.IntN(MaxPasses)) {
			if piece.Owns(hash) {
				owners++
			}
		}
		if owners > 1 || (owners == 1) != part.Owns(hash) {
			t.Fatalf("%d pieces of %v own %d", owners, part, hash)
		}
	}
}
