package sharded

// Kind says what an array in a Store holds.
type Kind uint8

const (
	unsortedKind  Kind = iota // a shard's cells as they came: ranks, support and bound
	cellsKind                 // the same in lexicographic order, a column after the other
	boundsKind                // for each cell, its bound
	ceilingsKind              // and its ceiling
	countsKind                // for each cell, the joists found so far
	joistsKind                // for each joist, its members in From and then its opposite cell in To
	capsKind                  // for each of those joists, its opposite cell and its value
	fixedCapsKind             // the same for the joists whose members in From are all fixed
)

// Key names an array that shard From writes. To is the shard that it concerns, which may be the same.
type Key struct {
	Kind     Kind
	From, To int
}

func ownKey(kind Kind, shard int) Key { return Key{kind, shard, shard} }

// Store keeps the shards' arrays, and is all that one shard knows of another. It is safe for concurrent
// use, and does not keep the slices that it is given.
type Store interface {
	// Append makes an array longer. All are empty at first.
	Append(key Key, words []uint32) error
	// Replace overwrites an array with one of the same length. A Read sees either the old or the new.
	Replace(key Key, words []uint32) error
	Len(key Key) int
	// Read fills words, which has the array's length.
	Read(key Key, words []uint32) error
}

// Disk calls body with an empty store, and discards that afterwards.
type Disk func(body func(Store) error) error

// arena is the memory of one thread. Shards need arrays of very different proportions, so they are cut from
// one block, and the collector has nothing to do.
type arena struct {
	block []uint32
	used  int
}

// take returns n words, which are not cleared.
func (a *arena) take(n int) []uint32 {
	if a.used+n > len(a.block) {
		return make([]uint32, n)
	}
	a.used += n
	return a.block[a.used-n : a.used : a.used]
}

func (a *arena) zeros(n int) []uint32 {
	words := a.take(n)
	clear(words)
	return words
}

func (a *arena) read(store Store, key Key) ([]uint32, error) {
	words := a.take(store.Len(key))
	return words, store.Read(key, words)
}

// appender gathers small records for one array.
type appender struct {
	store Store
	key   Key
	words []uint32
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
	if len(words) == 0 {
		return nil
	}
	return a.store.Append(a.key, words)
}
