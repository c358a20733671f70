package lake

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/joistflow/joist/schemas"
)

// masks finds the rows that deletion vectors must hide in a table that is saved as changes: each removal,
// and the earliest copy of its row that is still there. It holds the rows' hashes until the next snapshot,
// and goes through them once for each update.
type masks struct {
	files []maskedFile // the first of the table's
}

type maskedFile struct {
	File
	hashes []byte
	masked *roaring64.Bitmap
}

// dropUnlessOf forgets the files if the table has a new snapshot.
func (m *masks) dropUnlessOf(table Table) {
	if len(m.files) > 0 && (len(table.Files) == 0 || table.Files[0] != m.files[0].File) {
		*m = masks{}
	}
}

// update takes in the files that the table has gained.
func (m *masks) update(ctx context.Context, from *Writer, table Table) error {
	removals := map[rowHash]int{}
	for _, file := range table.Files[len(m.files):] {
		hashes, err := from.readHashes(ctx, table, file)
		if err != nil {
			*m = masks{}
			return err
		}
		next := maskedFile{File: file, hashes: hashes, masked: roaring64.New()}
		if file.Epoch != table.Files[0].Epoch { // the snapshot removes nothing
			next.maskRemovals(removals)
		}
		m.files = append(m.files, next)
	}
	m.cancel(removals)
	if len(removals) > 0 {
		*m = masks{}
		return fmt.Errorf("%w: %s, or a file before it, removes a row that its table lacks", schemas.ErrDamaged, from.Location(table.Files[len(table.Files)-1]))
	}
	for _, file := range m.files {
		file.masked.RunOptimize()
	}
	return nil
}

// maskRemovals masks the rows that are removals, and counts them.
func (f maskedFile) maskRemovals(counts map[rowHash]int) {
	for row := range len(f.hashes) / hashBytes {
		if hash, removal := hashAt(f.hashes, row); removal {
			counts[hash]++
			f.masked.Add(uint64(row))
		}
	}
}

// cancel masks a copy of each removed row, and takes it off the counts.
func (m *masks) cancel(removals map[rowHash]int) {
	// One bit, which stays in the cache, rules out most rows.
	filter := make([]uint64, 1<<bits.Len(uint(len(removals))))
	bit := func(hash rowHash) (word *uint64, mask uint64) {
		return &filter[hash.high>>6&uint64(len(filter)-1)], 1 << (hash.high & 63)
	}
	for hash := range removals {
		word, mask := bit(hash)
		*word |= mask
	}
	for _, file := range m.files {
		for row := 0; row < len(file.hashes)/hashBytes && len(removals) > 0; row++ {
			hash, _ := hashAt(file.hashes, row)
			if word, mask := bit(hash); *word&mask == 0 || removals[hash] == 0 || file.masked.Contains(uint64(row)) {
				continue
			}
			file.masked.Add(uint64(row))
			removals[hash]--
			if removals[hash] == 0 {
				delete(removals, hash)
			}
		}
	}
}
