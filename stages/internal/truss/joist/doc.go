// Package joist computes the support and trussness of simplices, after Preti, De Francisci Morales and
// Bonchi, "STruD: Truss Decomposition of Simplicial Complexes".
//
// Package links has the terms cell, face, link and joist. A cell's support is its number of joists, and its
// level is its trussness. At size 2, cells are edges and joists are triangles.
//
// # Method
//
// Supports lists the cells of each size and counts their joists. That is the job of the paper's
// Algorithm 2, done by intersecting links, so that no joist is stored. Only the cells that may rise above
// their bound are indexed: the Core (core.go). The others stream out as they are listed (support.go).
// PeelStream is Algorithm 1 for one size. It takes the core from Supports, or builds it from the rows,
// and removes the cells of least support in rounds (peel.go). The core of a sparse graph stores its
// triangles (edges.go, edges_triangles.go), and that of a dense one goes to package triangle (edges_dense.go).
//
// Where a core does not fit in memory, cells are counted (support_shards.go) and peeled by package sharded.
// Stream.Floor serves the top n, in place of Algorithm 3.
// NontrivialSupports searches for the cells whose level may be above their lower bound, without listing
// the others (nontrivial.go, hitting_sets.go, candidates.go). Change.Region does that near some changed
// facets (nontrivial_region.go).
//
// # Invariants
//
// A cell's level is at least its bound, the size of the largest facet that contains it less its own size
// (Property 4, as Algorithm 1 uses it), and at most its support (Property 5). A cell for which the two
// are equal is fixed, and peeling never lowers it. Each joist is removed once. Levels depend neither on
// the threads nor on the memory budget.
//
// # Cost
//
// A facet of n vertices has n choose s cells of size s; Check refuses a size that has too many. Counting
// or removing a cell intersects its s links. Capacity allows 40+24s bytes for each cell of a core.
package joist
