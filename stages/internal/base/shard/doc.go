// Package shard cuts a job into numbered parts that any machine can compute from the job's inputs, and
// carries their typed results back.
//
// Gather sends one task for each part, as the text "index/count". Answer computes that part on a worker
// and encodes the result with gob. Results come back in the order of their parts, and the parts' ranges
// cover each item once. The cost beyond the work itself is encoding the results, which Gather holds in
// memory all at once.
//
// A process that cannot hold its part cuts it again, and works those in turn: by the hashes of the items
// (passes.go), or by spans of vertices (span.go).
package shard
