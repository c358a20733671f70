// Package sets holds lists of vertex sets in flat arrays, the form that every kernel takes.
//
// A List is in compressed sparse row form: one array of vertices and one of offsets, at four bytes for
// each vertex and each set. Every set is ascending and has no repeats; Of sorts its input, and all else
// relies on the caller for that. A Dictionary numbers distinct sets with an open-addressing hash table,
// in expected time linear in a set's size.
//
// Intersections merge two sets of like length, in linear time. Where one is much longer they gallop
// through it, so the cost is the shorter length times a logarithm.
package sets
