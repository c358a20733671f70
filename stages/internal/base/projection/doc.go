// Package projection turns groups into graphs: the clique graph and the bipartite graph.
//
// Clique joins each two vertices that share a group. It takes one vertex at a time and sums its edges to
// later vertices in an array, so its time follows the number of pairs in all groups, and its memory the
// number of distinct edges. It refuses a graph that would not fit. Groups.Bipartite joins a new vertex
// for each group to its members, in linear time.
//
// A Stream gives both graphs of groups that do not fit in memory. For the clique graph it cuts the vertices
// into spans, and reads the groups once for each: it keeps those that have an edge from the span, and emits
// those edges. For the bipartite graph it holds only the new labels.
//
// No weight or label depends on the order of the groups or on the number of threads: a Total sums
// weights exactly, and a group's label comes from its name or its members.
package projection
