package batches

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/schemas"
)

// CountMissing returns the number of rows that one table has and another lacks.
func CountMissing(spool *Spool, schema schemas.Schema, before, after Rows) (int, error) {
	if before.Len() == 0 {
		return 0, nil
	}
	gone, _, err := unmatched(spool, schema, before, after)
	return gone.count, err
}

// Diff returns the fewest additions and removals that turn one table into another.
func Diff(spool *Spool, schema schemas.Schema, before, after Rows) (Rows, error) {
	gone, fresh, err := unmatched(spool, schema, before, after)
	if err != nil {
		return Rows{}, err
	}
	added, err := fresh.pick(spool, schema, after)
	if err != nil {
		return Rows{}, err
	}
	removed, err := gone.pick(spool, schema, before)
	return Rows{Added: added.Added, Removed: removed.Added}, err
}

// unmatched returns the rows of each table that the other lacks. It is a hash join by buckets, which wait in
// the spool. With about √n / 16 of them for n rows, their buffers and the table of one both stay small.
func unmatched(spool *Spool, schema schemas.Schema, before, after Rows) (gone, fresh rowSet, err error) {
	const fewRows = 1 << 15
	count := 1
	if before.Len() > fewRows {
		count = int(math.Sqrt(float64(before.Len())) / 16)
	}
	old, err := divide(spool, schema, before, count)
	if err != nil {
		return gone, fresh, err
	}
	now, err := divide(spool, schema, after, count)
	if err != nil {
		return gone, fresh, err
	}
	gone, fresh = newRowSet(before.Len()), newRowSet(after.Len())
	var left counts
	for i := range count {
		left.reset(old[i].rows)
		err := old[i].each(func(hash xxh3.Uint128, _ int) { left.add(hash) })
		if err == nil {
			err = now[i].each(func(hash xxh3.Uint128, row int) { fresh.set(row, !left.take(hash)) })
		}
		if err == nil && left.total > 0 {
			err = old[i].each(func(hash xxh3.Uint128, row int) { gone.set(row, left.take(hash)) })
		}
		if err != nil {
			return gone, fresh, err
		}
	}
	return gone, fresh, nil
}

// A bucket's entry is a row's hash and its place in the table.
const (
	entryBytes  = 24
	bucketBytes = 512 * entryBytes
)

// bucket holds the entries of the rows whose hashes lie in one range.
type bucket struct {
	full []Blob
	last []byte
	rows int
}

func divide(spool *Spool, schema schemas.Schema, rows Rows, count int) ([]bucket, error) {
	buckets, row := make([]bucket, count), uint64(0)
	var spillErr error
	err := rows.eachHash(schema, func(hash xxh3.Uint128) {
		at, _ := bits.Mul64(hash.Hi, uint64(count)) // by the top bits, which counts does not use
		b := &buckets[at]
		for _, word := range [...]uint64{hash.Hi, hash.Lo, row} {
			b.last = binary.LittleEndian.AppendUint64(b.last, word)
		}
		b.rows, row = b.rows+1, row+1
		if len(b.last) == bucketBytes {
			blob, err := spool.Put(slices.Clone(b.last))
			b.full, b.last, spillErr = append(b.full, blob), b.last[:0], cmp.Or(spillErr, err)
		}
	})
	return buckets, cmp.Or(err, spillErr)
}

func (b bucket) each(visit func(hash xxh3.Uint128, row int)) error {
	for _, blob := range append(slices.Clip(b.full), InMemory(b.last)) {
		entries, err := blob.Bytes()
		if err != nil {
			return err
		}
		for entry := range slices.Chunk(entries, entryBytes) {
			hash := xxh3.Uint128{Hi: binary.LittleEndian.Uint64(entry), Lo: binary.LittleEndian.Uint64(entry[8:])}
			visit(hash, int(binary.LittleEndian.Uint64(entry[16:])))
		}
	}
	return nil
}

// rowSet holds some rows of a table, by their places.
type rowSet struct {
	words []uint64
	count int
}

func newRowSet(rows int) rowSet { return rowSet{words: make([]uint64, rows/64+1)} }

func (s *rowSet) set(row int, in bool) {
	if in {
		s.words[row/64] |= 1 << (row % 64)
		s.count++
	}
}

func (s *rowSet) pick(spool *Spool, schema schemas.Schema, rows Rows) (Rows, error) {
	if s.count == 0 {
		return Rows{}, nil
	}
	if s.count == rows.Len() && len(rows.Removed) == 0 { // as with most of an update's
		return rows, nil
	}
	first := 0
	return rows.Rewrite(spool, schema, func(table *schemas.Table) error {
		start := first
		first += table.Len()
		*table = *table.Filter(func(row int) bool { return s.words[(start+row)/64]>>((start+row)%64)&1 == 1 })
		return nil
	})
}
