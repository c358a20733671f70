package pipeline

// StoreIndex lets the runner keep a tracker in the lake, so that the next run need not build it. Call it
// from Track. The runner calls arrays between updates, and only reads what it returns. It writes just the
// blocks that differ from those stored, so entries should stay in their places.
//
// If a table downstream is saved as changes, the runner also calls Track right after a full pass, only to
// store the index. Shared then gives what that pass, and the one before it, offered.
func (j *Job) StoreIndex(arrays func() map[string][]byte) { j.indexArrays = arrays }

// StoredIndex returns, in Track, the arrays that were stored with the job's inputs and previous rows, or
// nil. They have passed their checksums, are aligned to eight bytes, and have room to grow. The tracker may
// change them, and use them until the run ends. Large ones are mapped, so they cost only what is touched.
//
// They may have been stored by another release: keep a version of their layout among them.
func (j *Job) StoredIndex() map[string][]byte {
	if j.storedIndex == nil {
		return nil
	}
	return j.storedIndex()
}
