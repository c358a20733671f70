// Package rewire draws null models: random complexes in which every vertex is in as many facets of each
// size as before.
//
// # Method
//
// [Shuffle] is a Markov chain that draws two facets of one size and exchanges vertices between them. That
// is the null model in section 6 of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet Counts via Sampling".
//
// With KeepMaximal it undoes any exchange that puts one facet inside another (maximality.go). That serves
// as the simplicial configuration model in section 4.5 of Preti, De Francisci Morales and Bonchi, "STruD:
// Truss Decomposition of Simplicial Complexes".
//
// # Invariants
//
//   - No facet changes its size or holds a vertex twice.
//   - An exchange is as likely as its reverse, so in the long run all reachable complexes are equally
//     likely.
//
// # Cost
//
// A round tries about one exchange for every two members of the facets, and each reads its two facets.
// Keeping facets maximal adds a scan of the facets of up to four vertices, most of which a 64-bit
// signature rules out.
package rewire
