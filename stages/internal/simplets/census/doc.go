// Package census counts simplets exactly: for each, the vertex sets that induce it. These are the counts
// of Algorithm 1 of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet Counts via Sampling", which tries
// every set of vertices. At sizes 3 and 4 it also counts, for each vertex, the sets in which it has each
// [Role].
//
// # Method
//
// Sizes 3 and 4 list no sets. They count terms: the copies, induced or not, of a few shapes, which follow
// from degrees, triangles, four-cycles (terms.go) and four-cliques (cliques.go). Fixed linear formulas
// turn the terms into induced counts (formulas.go).
//
// Roles are counted in the same way, with a term for each vertex and role (roles.go). One pass over the
// wedges gives the triangles on each edge and the cycles at each vertex (roles_wedges.go), and one over
// the triangles gives the diamonds and cliques (roles_cliques.go). The formulas are derived from the
// catalogue (roles_catalogue.go).
//
// The other sizes list each connected set once, by Wernicke's ESU algorithm (esu.go).
//
// # Invariants
//
//   - Every term and every listed set belongs to one vertex, so the tallies of vertex ranges add up to
//     that of the whole. Workers exchange a [Tally] by its field names.
//   - Terms are summed in 128 bits. A count that does not fit in 64 is an error.
//   - The counts of a simplet's roles, over all vertices, add up to its size times its count.
//
// # Cost
//
// For the formulas, an edge costs the smaller of its two degrees, plus the members of its facets if it is
// in a triangle. Size 4 adds about h³/384 word operations and h² bits for a vertex with h higher
// neighbours; see [FormulaSteps]. The time of a listing grows with the number of connected sets, which is
// exponential in the size. Roles take about twice the steps of the formulas, 8 bytes for each edge, and 140
// for each vertex.
package census
