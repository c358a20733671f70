// Package census counts simplets exactly: for each, the vertex sets that induce it. These are the counts
// of Algorithm 1 of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet Counts via Sampling", which tries
// every set of vertices.
//
// # Method
//
// Sizes 3 and 4 list no sets. They count terms: the copies, induced or not, of a few shapes, which follow
// from degrees, triangles, four-cycles (terms.go) and four-cliques (cliques.go). Fixed linear formulas
// turn the terms into induced counts (formulas.go).
//
// The other sizes list each connected set once, by Wernicke's ESU algorithm (esu.go).
//
// # Invariants
//
//   - Every term and every listed set belongs to one vertex, so the tallies of vertex ranges add up to
//     that of the whole. Workers exchange a [Tally] by its field names.
//   - Terms are summed in 128 bits. A count that does not fit in 64 is an error.
//
// # Cost
//
// For the formulas, an edge costs the smaller of its two degrees, plus the members of its facets if it is
// in a triangle. Size 4 adds about h³/384 word operations and h² bits for a vertex with h higher
// neighbours; see [FormulaSteps]. The time of a listing grows with the number of connected sets, which is
// exponential in the size.
package census
