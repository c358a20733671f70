// Package triangle counts and peels the triangles of a graph, which gives its k-trusses.
//
// Levels is Algorithm 1 of Cohen, "Trusses and Trapezes", which that paper credits to Wang and Cheng, and
// PeelWeighted is its Algorithm 3. Both remove a whole round of edges at a time, in parallel. An edge's
// support is its number of triangles, or their total weight, and its level is its trussness less 2.
//
// # Method
//
// Supports orders the vertices by degree, and counts among the highest with rows of bits (count.go). Levels
// removes the edges of least support, lists their triangles (lister.go) in the residual graph
// (residual.go), and lowers the supports of the other two sides. Once what is left is dense, it goes on
// in an adjacency matrix with vector instructions (matrix.go), which has like vertices side by side and
// takes over the memory of the lists (matrix_fill.go).
//
// # Invariants
//
// Each triangle is subtracted once: where several of its edges leave in one round, only one of them
// removes it. The level never falls. An edge is fixed if its level is known beforehand; its support is
// never lowered, and peeling stops when only fixed edges are left.
//
// # Cost
//
// For m edges, counting takes O(m^1.5) steps. Peeling takes as many look-ups, each in a bitmap or by a
// galloping search; in the matrix, removing an edge takes one pass over the rows of its ends. Memory is
// linear in m, as no triangle is stored and the matrix is used only where it has a bounded number of
// entries for each edge.
package triangle
