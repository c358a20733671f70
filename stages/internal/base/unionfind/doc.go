// Package unionfind keeps disjoint sets of small integers.
//
// A Forest is a tree for each set, whose root stands for the set. With union by size and path halving,
// Find and Union take nearly constant amortised time, and no tree is deeper than the logarithm of its
// size. It takes 8 bytes an item. Find changes the trees, so concurrent readers use Root.
package unionfind
