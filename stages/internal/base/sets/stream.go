package sets

// Stream is a list of sets that need not fit in memory.
type Stream struct {
	Len int
	// Each visits the sets in batches, in the same order at each call. A batch is valid until the visit returns.
	Each func(visit func(List) error) error
}

// Stream returns the list in batches of so many sets.
func (l List) Stream(batchSets int) Stream {
	return Stream{Len: l.Len(), Each: func(visit func(List) error) error {
		var batch List
		for lo := 0; lo < l.Len(); lo += batchSets {
			batch.Reset()
			for i := lo; i < min(lo+batchSets, l.Len()); i++ {
				batch.Append(l.At(i))
			}
			if err := visit(batch); err != nil {
				return err
			}
		}
		return nil
	}}
}

// Reset empties the list, and keeps its memory.
func (l *List) Reset() { l.Offsets, l.Vertices = l.Offsets[:0], l.Vertices[:0] }
