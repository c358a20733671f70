// Package state holds the tables of a run by partition, and stores them so that the next run can go on.
//
// A Table keeps each partition's rows, and what the present epoch did to them: a patch of added and
// removed rows, or a replacement. Later stages and the lake's writer look only at what changed.
//
// In the lake, a table's state is a chain of files: one with all of it, then one for each epoch that
// changed it, up to MaxChain. A file is a series of records, each a fixed header and an Arrow batch as
// it came off the bus, so nothing is encoded twice. Workers get their inputs as the same records. Rows
// hold vertex numbers, so a table's state is valid only with the Labels of the same commit.
//
// An epoch writes as many bytes as it changed, but for the one in MaxChain that starts a new chain.
// Resuming reads the whole chain.
package state
