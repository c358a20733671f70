// Package peeling holds the priority queue for peeling. Every measure uses it but joists and unweighted
// triangles, which need none.
//
// Peeling removes the cells of least support, lowers the supports of the cells that they supported, and
// repeats. A cell's level is the largest k for which it lies in a set whose cells all have support k or
// more within that set. It equals the highest least support seen up to the cell's removal.
//
// Queue is a radix heap that hands out all cells of least support as one round, which threads can share.
// Its level never falls, and no support is lowered below it. A cell only moves to a lower bucket unless
// it is deferred, so it moves at most once for each bit of its support. Memory follows the number of
// cells and not the largest support, which matters where supports are weighted.
package peeling
