// Package delta holds the files of a Delta Lake table's log, as the Delta Transaction Log Protocol
// describes them: entries, checkpoints and deletion vectors. It encodes and decodes, and opens no file.
//
// An entry is a list of [Action] values that turns one version of a table into the next. A [Snapshot]
// is the table at one version: [Snapshot.Apply] replays an entry, and [Diff] finds the entry between two
// snapshots. A checkpoint is a snapshot stored as Parquet, so that a reader needs no entry before it.
// For another engine's table, [Log] finds the files of a version, and [Snapshot.Columns] refuses the
// features that a reader would get wrong.
//
// A snapshot has each data file once, with at most one deletion vector. It keeps no tombstones, which
// only VACUUM reads. Time and memory are linear in the number of data files.
package delta
