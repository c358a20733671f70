// Package joist computes the support and trussness of simplices, after Preti, De Francisci Morales and
// Bonchi, "STruD: Truss Decomposition of Simplicial Complexes".
//
// A cell is a simplex of the size being worked on, and a face is a cell less one vertex. The link of a
// face is the vertices that extend it to a cell. A joist of a cell is given by a vertex, its apex, that
// lies in the links of all of the cell's faces; the other members of the joist are those faces plus the
// apex. A cell's support is its number of joists, and its level is its trussness. At size 2, cells are
// edges and joists are triangles, and Count and Peel use package triangle.
//
// # Method
//
// Supports lists the cells of each size and counts their joists. That is the job of the paper's
// Algorithm 2, done by intersecting links (package links), so that no joist is stored. Peel is
// Algorithm 1 for one size: it removes the cells of least support in rounds.
//
// Cells that do not fit in memory are counted a range of facets at a time (support_share.go) and peeled
// in pieces (peel_pieces.go). Stream.Floor serves the top n, in place of Algorithm 3. NontrivialSupports
// searches for the cells whose level may be above their lower bound, without listing the others
// (nontrivial.go, hitting_sets.go, candidates.go). Change.Region does that near some changed facets
// (nontrivial_region.go).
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
// or removing a cell looks each apex of its shortest link up in the other s-1. Capacity allows 40+24s
// bytes a cell. Peeling in pieces keeps 4 bytes a cell, and reads the stream up to twice for each
// attempt at a piece.
package joist
