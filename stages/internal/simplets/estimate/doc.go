// Package estimate estimates the counts or shares of simplets from samples, by the two methods of Kim,
// Moon, Bu, Ko and Shin, "Estimating Simplet Counts via Sampling".
//
// # Method
//
// [Color] is colour coding (SC3, Algorithm 6). It colours the vertices at random, counts the trees that
// have every colour once (Algorithm 2), and draws from them uniformly (Algorithm 3). A sample is divided
// by the number of spanning trees of its simplet, and by the probability that its vertices get distinct
// colours. This estimates counts.
//
// [Walk] is a random walk on edges (SCRW, Algorithm 7), and [Explore] is the same walk over a complex that
// can only be queried. Consecutive edges that cover enough vertices are a sample, weighted by the inverse
// of its probability. That is known only up to a constant, so this estimates shares.
//
// Samples are drawn in a few dozen batches, whose spread gives the standard errors.
//
// # Invariants
//
//   - What a task draws depends on the complex, the options and its number alone, so tasks can run
//     anywhere, in any order.
//   - Sums are taken in a fixed order, and products are rounded before they are added, so processors that
//     would fuse the two steps draw the same samples.
//
// # Cost
//
// For simplets of k vertices, one colouring takes O(2^k) steps for each edge and O(3^k) for each vertex,
// and O(2^k) numbers for each vertex and thread. A step of a walk is one query. With either method, a
// sample costs one lookup of an induced simplet, and is not stored.
package estimate
