// Package facets finds the maximal simplices of a complex, and lists and counts the simplices below
// them.
//
// A Complex is its facets, largest first, and for each vertex the ascending list of the facets that
// contain it. So the first facet found to contain a simplex is a largest one. That facet's size gives
// the lower bound on trussness of Property 4 in Preti, De Francisci Morales and Bonchi, "STruD: Truss
// Decomposition of Simplicial Complexes".
//
// Reduce drops repeated groups by hashing, and tests each other group against the larger ones that
// contain its rarest vertex. That is quadratic at worst, when no vertex is rare. Groups that do not fit in
// memory are cut into parts by their hashes. A part holds its own, and all the others stream past them, so
// each part reads the input twice.
//
// A Lister finds the simplices of one size by depth-first search over their prefixes. Its time is about
// the sum of each facet's subsets of that size (see Complex.Subsets), and it stores no simplex. InOrder
// runs one on each thread. Trim cuts the facets down to where they share edges.
//
// Summarize counts the edges and triangles of very large facets by classes of interchangeable vertices,
// without listing them. MeanJaccards compares the groups that share a vertex, pair by pair.
package facets
