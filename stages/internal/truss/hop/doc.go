// Package hop computes the (k, τ)-trusses of Chen, Yuan, Han and Qian, "Higher-Order Truss Decomposition
// in Graphs".
//
// A vertex's ball is the vertices within τ hops of it, itself included. An edge's support is the number
// that lie in the balls of both its ends, less those ends, and its level is the paper's k less 2.
//
// # Method
//
// Peel is the paper's Algorithm 2, with its lower bounds (lower_bounds.go), delayed update, early
// pruning and unchanged support detection (peel.go). Asked for only the top levels, it does the job of
// Algorithm 4, but with the support as the upper bound (top.go). Its bounds are cut short where they
// would cost more than they save; [BallBounds] gives those of Definition 5.4 in full.
//
// The paper searches from the ends of each edge. Here newProblem picks one of three ways to find balls,
// by the graph's density and the memory allowed: rows of bits (balls_bitset.go), packed rows for two
// hops in a sparse graph (balls_packed.go), or breadth-first search (balls_bfs.go). All give the same
// results.
//
// # Invariants
//
// Each edge's level lies between its lower and upper bound. Once an edge has been counted, its key in
// the queue is at most its support or the current level, whichever is more. Balls only shrink.
//
// # Cost
//
// For n vertices, rows of bits take τn²/8 bytes, and counting an edge reads two rows. Packed rows take
// memory in proportion to the paths of two edges. Searching takes linear memory for each thread, and up
// to two searches of depth τ for each count. An edge is counted again only when the balls of its ends
// have lost enough to bring its key down to the level.
package hop
