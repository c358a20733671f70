package graph

import (
	"math"
	"slices"
)

// MaxEdges is the most edges that 32-bit offsets can hold, each being listed at both ends.
const MaxEdges = math.MaxInt32

// Arc is an edge as seen from one of its ends.
type Arc struct {
	To, Edge uint32
}

// Graph is a simple undirected graph. Its vertices are renumbered from 0 by rising degree.
type Graph struct {
	original []uint32 // by vertex: the number that it was given
	ends     []uint32
	offsets  []uint32
	higher   []uint32 // beside offsets: where the arcs to higher neighbours start
	arcs     []Arc
}

// Vertices is the number of vertices.
func (g *Graph) Vertices() int { return len(g.offsets) - 1 }

// Edges is the number of edges.
func (g *Graph) Edges() int { return len(g.ends) / 2 }

// Ends returns an edge's vertices, the lower first.
func (g *Graph) Ends(edge uint32) (u, v uint32) { return g.ends[2*edge], g.ends[2*edge+1] }

// Arcs returns a vertex's edges, by rising neighbour. The slice is the graph's own.
func (g *Graph) Arcs(v uint32) []Arc { return g.arcs[g.offsets[v]:g.offsets[v+1]] }

// Lower is the part of Arcs that goes to lower neighbours.
func (g *Graph) Lower(v uint32) []Arc { return g.arcs[g.offsets[v]:g.higher[v]] }

// Higher is the rest of Arcs. As vertices rise by degree, there are at most √(2m) of them among m edges.
func (g *Graph) Higher(v uint32) []Arc { return g.arcs[g.higher[v]:g.offsets[v+1]] }

// Adjacency returns all arcs, and where each vertex's start. The slices are the graph's own.
func (g *Graph) Adjacency() (offsets []uint32, arcs []Arc) { return g.offsets, g.arcs }

// Pairs returns the Ends of one edge after another. The slice is the graph's own.
func (g *Graph) Pairs() []uint32 { return g.ends }

// AppendOriginal appends the ends of a range of edges, as the vertices that were given, the lesser first.
func (g *Graph) AppendOriginal(pairs []uint32, lo, hi int) []uint32 {
	for e := lo; e < hi; e++ {
		u, v := g.original[g.ends[2*e]], g.original[g.ends[2*e+1]]
		pairs = append(pairs, min(u, v), max(u, v))
	}
	return pairs
}

// Clone returns the graph with arcs of its own, for a kernel that overwrites them.
func (g *Graph) Clone() *Graph {
	clone := *g
	clone.arcs = slices.Clone(g.arcs)
	return &clone
}

// DropArcs frees the adjacency lists. The edges and their ends remain.
func (g *Graph) DropArcs() { g.arcs, g.higher = nil, nil }
