// Package graph holds what the measures on edges share: adjacency lists, and the weight of a cycle of
// weighted edges.
//
// A Graph is in compressed sparse row form. Its vertices are numbered by rising degree, and each list is
// sorted by neighbour. So among m edges no vertex has more than √(2m) higher neighbours, which bounds the
// work of listing triangles and rectangles. New keeps the numbers that the edges were given, and NewSorted
// chooses those that suit the cache. Both take linear time, by parallel counting sorts. A graph takes
// 24 bytes an edge and 12 a vertex.
//
// Weighting is the minimum or harmonic weight of a cycle, for the weighted trusses and trapezes of
// Cohen, "Trusses and Trapezes". It is rounded down exactly: floats decide where they can, and rationals
// elsewhere.
package graph
