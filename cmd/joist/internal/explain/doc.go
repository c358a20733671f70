// Package explain tells, in text for people, what a pipeline's tables say about one vertex or one group.
//
// # Method
//
// An [Explanation] takes the tables in batches, from a lake or from a run. Each kind of table has a
// finding, which keeps the rows that bear on the subject and then writes a section: interactions.go,
// vertices.go, groups.go with joists.go, communities.go and roles.go. near.go suggests names.
//
// # Invariants
//
//   - Nothing is computed again: every figure is counted from the tables' rows.
//   - Sections from different partitions are never mixed, and those of a null model are left out.
//   - A section counts interactions only in the table that its own was computed from.
//
// # Cost
//
// Each table is read once. Memory follows the rows around the subject, and one number for each row of
// the tables by vertex, which give its rank.
package explain
