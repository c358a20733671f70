// Package frequent finds the simplets that occur all over a complex, after Preti, De Francisci Morales and
// Bonchi, "FreSCo: Mining Frequent Patterns in Simplicial Complexes".
//
// A vertex of a simplet is called a role. A match sends the roles to distinct vertices of the complex so
// that faces go to faces. The image of a role is the set of vertices that some match gives it, and the
// support of a simplet is the size of its smallest image.
//
// # Method
//
// [Mine] is Algorithm 1. It grows simplets by the paper's two steps: widen adds a vertex on an edge, and
// inflate closes an open joist (lattice.go). It goes in rounds where the paper goes depth first.
//
// An [Examiner] is Algorithms 2 and 3. For each vertex that may still be in an image, it looks for one
// match by backtracking (matcher.go), in an order of roles that is planned once (plan.go). The vertices
// that fit a role are the intersection of the links of the faces matched so far (linker.go). A long search
// is put off to a later pass, and is never given up.
//
// [Complex.Averages] and [Complex.EdgeShares] use the same search to measure the occurrences of given
// simplets.
//
// # Invariants
//
//   - Support is anti-monotone: an image lies within the image of the same role in each parent. So a
//     simplet is examined only if all its parents are frequent.
//   - During an examination, an image contains the proven vertices and lies within the possible ones.
//   - Limits are counted in steps, so no result depends on the clock or on the number of threads.
//
// # Cost
//
// One search is exponential in the size of the simplet at worst, and a candidate needs a search for each
// orbit and vertex at worst. A candidate holds one bit for each orbit and vertex. The caches of links have
// fixed limits.
package frequent
