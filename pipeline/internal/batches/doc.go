// Package batches keeps tables between stages and epochs, as encoded Arrow batches in memory or on disk.
//
// Rows is a multiset: the batches added, less the batches removed. Batches never change, so applying an
// epoch's changes costs only their own size, and the table from before them stays readable. Reading
// costs one pass over the added rows and a hash table of the removed ones; Rewrite folds the two
// together once they have piled up. A Spool holds the bytes, and spills to a file past its limit.
//
// Rows hold vertex numbers. A Dictionary maps them to labels, and Normalize keeps each vertex set
// ascending, so that equal rows are equal bytes and can be compared by hash.
package batches
