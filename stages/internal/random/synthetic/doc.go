// Package synthetic draws random interactions from four models.
//
// # Method
//
//   - [Planted] is the planted partition model of Condon and Karp, on which Cohen tests communities in
//     "Trusses and Trapezes".
//   - [Manifold] and [Flag] are the growing manifolds and random flag complexes in sections 4.4 and 4.5 of
//     Preti, De Francisci Morales and Bonchi, "STruD: Truss Decomposition of Simplicial Complexes".
//   - [PowerLaw] draws independent groups whose sizes and degrees follow power laws.
//
// # Invariants
//
//   - Each model yields ascending vertex sets, one at a time, in a slice that is valid until the next.
//   - All randomness comes from the generator that is passed in.
//
// # Cost
//
// Random edges are drawn by the gaps between them, so a graph costs its vertices and edges and not its
// pairs. Flag holds its graph and lists the maximal cliques, which is exponential at worst. Manifold holds
// its simplices. Planted and PowerLaw keep nothing that they have yielded.
package synthetic
