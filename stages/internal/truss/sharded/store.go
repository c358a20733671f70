package sharded

import (
	"context"
	"unsafe"
)

// Store keeps blobs, which never change, where every process that works on the shards can read them. It is
// safe for concurrent use, and does not keep the slices that it is given.
type Store interface {
	Put(ctx context.Context, data []byte) (name string, err error)
	// Get fills data, which has the blob's length.
	Get(ctx context.Context, name string, data []byte) error
	Delete(ctx context.Context, names ...string) error
}

// kind says what an array holds.
type kind uint8

const (
	listedKind    kind = iota // a part's cells as they came: vertices, support and bound
	degreesKind               // by vertex: its cells in that part
	ranksKind                 // by vertex
	verticesKind              // by rank
	weightsKind               // by rank: the words that the part's cells with that pivot need
	unsortedKind              // a shard's cells in any order: ranks, support and bound
	cellsKind                 // the same in lexicographic order, a column after the other
	countsKind                // cells, each followed by a number of its joists
	boundsKind                // for each cell, its bound
	ceilingsKind              // and its ceiling
	joistsKind                // for each joist, its members in From and then its opposite cell in To
	capsKind                  // for each of those joists, its opposite cell and its value
	fixedCapsKind             // the same for the joists whose members in From are all fixed
)

// key names an array: of one part or shard, of a pair of shards, or of the whole job.
type key struct {
	Kind     kind
	From, To int
}

func own(kind kind, index int) key { return key{kind, index, index} }

func whole(kind kind) key { return key{Kind: kind} }

// array is words that lie in a store.
type array []chunk

type chunk struct {
	Blob  string
	Words int
}

func (a array) len() (words int) {
	for _, c := range a {
		words += c.Words
	}
	return words
}

// arrays is those of a store that one step may read, and those that it has written. It never sees its own.
type arrays struct {
	given, written map[key]array
	put            func(data []byte) (string, error)
	get            func(blob string, data []byte) error
}

func newArrays(ctx context.Context, store Store, given map[key]array) arrays {
	return arrays{
		given: given, written: map[key]array{},
		put: func(data []byte) (string, error) { return store.Put(ctx, data) },
		get: func(blob string, data []byte) error { return store.Get(ctx, blob, data) },
	}
}

// append makes a written array longer.
func (a arrays) append(k key, words []uint32) error {
	if len(words) == 0 {
		return nil
	}
	blob, err := a.put(asBytes(words))
	a.written[k] = append(a.written[k], chunk{blob, len(words)})
	return err
}

// fill reads a given array into words, which has its length.
func (a arrays) fill(k key, words []uint32) error {
	for _, c := range a.given[k] {
		if err := a.get(c.Blob, asBytes(words[:c.Words])); err != nil {
			return err
		}
		words = words[c.Words:]
	}
	return nil
}

// scan visits a given array a chunk at a time. No record lies across two chunks.
func (a arrays) scan(k key, visit func(words []uint32) error) error {
	var words []uint32
	for _, c := range a.given[k] {
		if cap(words) < c.Words {
			words = make([]uint32, c.Words)
		}
		if err := a.get(c.Blob, asBytes(words[:c.Words])); err != nil {
			return err
		}
		if err := visit(words[:c.Words]); err != nil {
			return err
		}
	}
	return nil
}

// asBytes is in the machine's byte order, which is the same on all that Joist is built for.
func asBytes(words []uint32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 4*len(words))
}

// appender gathers small records for one array.
type appender struct {
	arrays arrays
	key    key
	words  []uint32
}

// add appends a record, for which the buffer must have capacity.
func (a *appender) add(record []uint32) error {
	a.words = append(a.words, record...)
	if len(a.words)+len(record) > cap(a.words) {
		return a.flush()
	}
	return nil
}

func (a *appender) flush() error {
	words := a.words
	a.words = words[:0]
	return a.arrays.append(a.key, words)
}
