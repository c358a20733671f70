// Package homology computes persistent homology with coefficients in Z/2. It serves the analysis in
// section 4.3 of Preti, De Francisci Morales and Bonchi, "STruD: Truss Decomposition of Simplicial
// Complexes".
//
// # Method
//
// Dimension 0 is union-find with the elder rule. Each higher dimension reduces its coboundary matrix, as
// cohomology has the same bars as homology. The reduction uses two shortcuts known from Bauer's Ripser,
// clearing and emergent pairs (reduce.go), and sums columns in a tree of bit sets (bit_tree.go).
//
// # Invariants
//
//   - No simplex enters before its faces. The caller must ensure this.
//   - No two reduced columns have the same pivot, which is their earliest entry.
//
// # Cost
//
// The reduction is cubic in the number of simplices at worst, and near linear where most pairs are
// emergent. Memory holds one matrix at a time, and copies of the columns that the reduction changed. It
// runs on one thread.
package homology
