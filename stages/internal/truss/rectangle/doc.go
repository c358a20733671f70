// Package rectangle counts and peels the 4-cycles of any graph, which gives its trapezes.
//
// It follows Algorithm 4 of Cohen, "Trusses and Trapezes", and its weighted form. The paper trims a
// graph to one chosen support; Peel gives every edge its level in one run.
//
// # Method
//
// A wedge is a path of two edges, and a bloom is all the wedges between the same two ends; Cohen calls
// them triads and a periphery. Any two wedges of a bloom make a rectangle, so a bloom of k wedges stands
// for k(k-1)/2 rectangles that are never listed, and gives k-1 to the support of each of its edges.
//
// Supports finds the blooms one vertex at a time (blooms.go) and stores none. Peel stores them
// (index.go). Removing an edge breaks its wedges: the other edge of each loses all that the bloom gave
// it, and the edges of the bloom's intact wedges lose one rectangle.
//
// # Invariants
//
// Only wedges whose highest vertex is an end are kept, so each rectangle lies in exactly one bloom. Each
// wedge is broken once. A support may be out of date only while the true one is at or above a threshold
// that the level has not passed (peel.go), and the queue holds only the edges below that (queue.go).
//
// # Cost
//
// A graph of m edges has O(m^1.5) such wedges, and counting takes a few steps for each. The index takes
// 8 bytes a wedge and about 24 a bloom, and is refused if it does not fit. Peeling passes over a bloom
// at most once for each wedge that it loses, so the number of rectangles bounds that work. With weights
// a bloom is sorted, and with harmonic weights a pass is quadratic in the bloom's distinct pairs of
// weights.
package rectangle
