// Package induced indexes a complex so that the simplet on any few vertices is quick to find. Exact
// counting and sampling both read this index.
//
// # Method
//
// [Complex] numbers the vertices by falling degree, and lists for each edge the facets that hold it.
// [Reader.Word] does the job of Algorithm 4 (SC3-scan) of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet
// Counts via Sampling". It does not scan all facets: it looks up the edges first, as only a clique can be
// a face, and then reads the facets of those edges that are in the fewest.
//
// # Invariants
//
//   - Every list is ascending, so the higher neighbours of a vertex come before the lower.
//   - Each edge is stored once in Higher, at its lower end.
//   - A Complex does not change once built, and goroutines may share it.
//
// # Cost
//
// Time and memory to build follow the number of pairs of vertices in the facets, repeats included. A word
// of k vertices takes k(k-1)/2 binary searches, and reads facets only if the vertices hold a triangle of
// edges.
package induced
