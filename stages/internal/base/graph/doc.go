// Package graph holds what the measures on edges share: adjacency lists, and the weight of a cycle of
// weighted edges.
//
// A Graph is in compressed sparse row form. Its vertices are numbered by rising degree, its edges keep
// the numbers that they were given, and each list is sorted by neighbour. So among m edges no vertex has
// more than √(2m) higher neighbours, which bounds the work of listing triangles and rectangles. New
// takes linear time, by parallel counting sorts. A graph takes 24 bytes an edge and 8 a vertex.
//
// Weighting is the minimum or harmonic weight of a cycle, for the weighted trusses and trapezes of
// Cohen, "Trusses and Trapezes". It is rounded down exactly: floats decide where they can, and rationals
// elsewhere.
package graph
