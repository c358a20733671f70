// Package forecast scores the open triangles of each window by how likely they are to close in the next,
// and measures how well each model does. A triangle is open if each pair of its vertices shares a group
// but no group holds all three.
//
// The task is that of Benson, Abebe, Schaub, Jadbabaie and Kleinberg, "Simplicial closure and higher-order
// link prediction". The use of simplets as features follows Table 1 of Preti, De Francisci Morales and
// Bonchi, "FreSCo: Mining Frequent Patterns in Simplicial Complexes"; docs/closure.md lists the
// differences.
//
// # Method
//
// [Run] builds the weighted graph of each window and lists its open triangles (network.go), and computes
// their features (features.go). Seven models are formulas over that graph (formulas.go, katz_pagerank.go).
// Three are classifiers from package learn, trained on earlier windows (models.go). [Evaluate] gives the
// area under the precision-recall curve on the test windows.
//
// # Invariants
//
//   - The features of a window come from that window alone, and a classifier is trained only on outcomes
//     known by the window that it scores.
//   - Scores do not depend on the number of threads.
//
// # Cost
//
// Memory follows the open triangles of all windows, times the features. Listing them takes one
// intersection of neighbours for each edge. Katz and PageRank each solve a sparse linear system for every
// vertex that is the first end of a side of an open triangle. Simplet features take one mining run for
// each window, and searches for each simplet and side.
package forecast
