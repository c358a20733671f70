// Package shard cuts a job into numbered parts that any machine can compute from the job's inputs, and
// carries their typed results back.
//
// Gather sends one task for each part, as the text "index/count". Answer computes that part on a worker
// and encodes the result with gob. Results come back in the order of their parts, and the parts' ranges
// cover each item once. The cost beyond the work itself is encoding the results, which Gather holds in
// memory all at once.
package shard
