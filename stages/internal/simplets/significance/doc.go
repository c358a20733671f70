// Package significance turns simplet shares into characteristic profiles, and compares those, as in
// sections 6 and 7.4 of Kim, Moon, Bu, Ko and Shin, "Estimating Simplet Counts via Sampling".
//
// # Method
//
// The significance of a simplet is (share - null) / (share + null + epsilon), where null is its mean share
// in the replicas of a null model. A [Profile] is the significances scaled to length 1. Profiles are
// compared by their cosine, and clustered by k-means++ on their Gram matrix, [Products].
//
// # Invariants
//
//   - A profile has length 1, or is all zeros.
//   - Sums over simplets go in order of name, so results do not depend on the order of a map.
//
// # Cost
//
// The Gram matrix of n profiles over s simplets takes O(n²s) steps. After that, an iteration of k-means
// takes O(n²).
package significance
