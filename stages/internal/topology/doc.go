// Package topology reads the shape of a complex from its truss decomposition: persistence, manifoldness
// and holes, after sections 4.3, 4.4 and 4.6 of Preti, De Francisci Morales and Bonchi, "STruD: Truss
// Decomposition of Simplicial Complexes".
//
// A joist is all the faces of one size less of a vertex set, if the complex has them. It is open, or a
// hole, if the set itself is not a simplex.
//
// # Method
//
// [Decomposition.Persistence] adds the simplices from the highest trussness down, and passes that
// filtration to package homology. [Decomposition.Holes] lists the open joists, each from the member that
// lacks its last vertex. [Decomposition.Summaries] counts them as all joists less the simplices one size
// larger, and lists them only at the largest size.
//
// # Invariants
//
//   - A decomposition has a row for every simplex of each of its sizes.
//   - No simplex has a higher trussness than its faces, so the trusses form a filtration.
//
// # Cost
//
// Holes cost one listing of the joists among the simplices whose support exceeds their lower bound. With a
// top n, a worker keeps O(n) holes. Persistence costs a hash lookup for each face of each simplex, and
// then the reduction.
package topology
