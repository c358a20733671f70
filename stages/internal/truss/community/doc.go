// Package community nests the connected sets of peeled cells into a hierarchy.
//
// It finds the maximal trusses, strong trusses, summits and dendrogram of Cohen, "Trusses and Trapezes".
// For strong trusses it is that paper's Algorithm 2, which it extends to joists and rectangles.
//
// # Method
//
// Build adds the cells from the highest level down, and joins each to earlier ones in a union-find
// forest. A Linker says which: those that share a vertex (weak communities), or a joist or rectangle
// whose cells are all present (strong ones), which it finds in the Index that counted the supports. When a
// level ends, each set that has gained cells becomes a community, the parent of those that it has absorbed.
// Threads find the pairs to join, and one thread joins them.
//
// [Known] scores a clustering against known groups, by the normalised mutual information that the paper uses.
//
// # Invariants
//
// Two communities are nested or share no cell. They are numbered in preorder, so a community's
// descendants follow it, and the numbers depend neither on the order of the cells nor on the threads.
//
// # Cost
//
// Build lists each cell's vertices, joists or wedges once, with a few union-find operations for each,
// and sorts the communities. Memory is linear in the cells, beside the Index.
package community
