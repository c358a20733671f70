// Package lake reads and writes a folder of Parquet tables whose epochs appear all at once. An epoch is
// one version of all the tables, and its commit is a JSON file that lists their files.
//
// # Names for users
//
// [Open] returns a [Lake]. [Lake.Latest] and [Lake.Commit] return a [Commit], [Commit.Table] finds a
// [Table] in it, and [Lake.Read] yields the table's rows. [Lake.Changes] yields those in which two of
// its versions differ. [Lake.Epochs] lists the epochs that are kept,
// and [Lake.Location] gives the path of a [File] for another engine to read. [Stage], [ChangeColumn],
// [Format] and [ErrEmpty] describe what is stored. A file that is corrupt or missing gives
// schemas.ErrDamaged.
//
// # Names that serve the runner
//
// [Lake.Lock], [Lake.LockWith], [Options], [Writer], [Epoch], [Lake.OpenFile], [Lake.CheckPresent],
// [Lake.Verify], [DeltaLog], [Span] and the State of a commit are exported for package pipeline.
//
// # Guarantees and cost
//
// An epoch exists once its commit does, so readers need no lock. The writer first records which files
// it is about to add and to expire, then puts the new ones in place, and writes the commit last. After
// a crash, the next writer uses that record to finish or undo the epoch. It removes no other file.
//
// With [Options.Delta], each table also gets a Delta Lake log in which version N is epoch N. It is derived
// from the commits: written after each, before any file expires, and caught up by the next writer.
//
// A file is checked against its commit's checksum before it is used, so it is read twice. Reading holds
// one batch and the table's labels in memory. For a table that is saved as changes it also holds the
// removed rows, which take a further pass over the files after the snapshot.
package lake
