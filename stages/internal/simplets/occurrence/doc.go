// Package occurrence finds one occurrence of a simplet, to show as an example.
//
// # Method
//
// A backtracking search gives the simplet's vertices their images in an order in which each shares a face
// with those before it. The candidates for the next are the members of the facets around the images of that
// face. Each facet is marked with the images that it holds, so the facets of a candidate give its link.
//
// Restarts: a search from one first vertex can spend long where there is nothing to find, so each gets a few
// steps, and more in the next round. Starts alternate between the lowest vertices, which the caller
// prefers, and vertices at random.
//
// # Invariants
//
// What is returned is an occurrence. The result depends only on the numbered facets and the simplet.
//
// # Cost
//
// Memory is linear in the facets, as no pair is indexed. A search gives up after a fixed number of steps, so
// it may miss a simplet that is very rare in a large complex.
package occurrence
