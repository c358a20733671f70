// Package simplet is the catalogue of simplets: the connected complexes of up to six vertices, taken up to
// relabelling.
//
// # Method
//
// Six vertices have 64 subsets, so a complex on them fits in a [Word], with one bit for each subset.
// Closure, facets and the exchange of two vertices are then a few shifts and masks. The canonical form is
// the least word over all numberings of the vertices, and the name is its facets in letters.
//
// [List] does the job of Algorithm 8 of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet Counts via
// Sampling", but adds one face at a time where the paper starts from graphlets. [Classes] matches a word
// to its simplet, as Algorithm 5 does. The same canonical forms, with [Word.Orbits], serve the mining of
// frequent simplets.
//
// # Invariants
//
//   - A word holds every non-empty subset of each of its faces.
//   - Two words are the same simplet exactly when their canonical forms are equal.
//   - Lakes store names, so the choice of canonical form must never change.
//
// # Cost
//
// A canonical form of k vertices tries at most k! numberings, so hot loops go through the cache in
// [Classes]. The package holds no tables and does no work at start-up.
package simplet
