package lake

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/schemas"
)

// masks finds the rows that deletion vectors must hide in a table that is saved as changes: each removal,
// and the earliest copy of its row that is still there. It reads each file once, and then holds 16 bytes
// for each row and the table's labels, until the next snapshot.
type masks struct {
	reader tableReader
	files  []maskedFile // the first of the table's
}

type maskedFile struct {
	File
	added  []hashedRow // sorted
	masked *roaring64.Bitmap
}

// hashedRow knows a row by a hash of 96 bits.
type hashedRow struct {
	high     uint64
	low      uint32
	position uint32 // in its file
}

func (r hashedRow) compareHash(other hashedRow) int {
	if r.high != other.high {
		return cmp.Compare(r.high, other.high)
	}
	return cmp.Compare(r.low, other.low)
}

func sortRows(rows []hashedRow) {
	slices.SortFunc(rows, func(a, b hashedRow) int {
		if order := a.compareHash(b); order != 0 {
			return order
		}
		return cmp.Compare(a.position, b.position)
	})
}

// dropUnlessOf forgets the files if the table has a new snapshot.
func (m *masks) dropUnlessOf(table Table) {
	if len(m.files) > 0 && (len(table.Files) == 0 || table.Files[0] != m.files[0].File) {
		*m = masks{}
	}
}

// update takes in the files that the table has gained.
func (m *masks) update(ctx context.Context, from *Lake, table Table) error {
	if len(m.files) == 0 {
		m.reader = tableReader{lake: from, table: table, numbers: map[string]uint32{}}
	}
	for _, file := range table.Files[len(m.files):] {
		next, removed, err := m.read(ctx, file)
		if err == nil && !m.cancel(removed) {
			err = fmt.Errorf("%w: %s removes a row that its table lacks", schemas.ErrDamaged, from.Location(file))
		}
		if err != nil {
			*m = masks{}
			return err
		}
		m.files = append(m.files, next)
	}
	for _, file := range m.files {
		file.masked.RunOptimize()
	}
	return nil
}

// read returns a file with its own removals masked, and those removals, sorted.
func (m *masks) read(ctx context.Context, file File) (read maskedFile, removed []hashedRow, err error) {
	read = maskedFile{File: file, masked: roaring64.New()}
	var position uint32
	var key []byte
	err = m.reader.readFile(ctx, file, func(batch *schemas.Table) bool {
		for row, change := range m.reader.splitChanges(batch) {
			key = batch.AppendKey(key[:0], row)
			hash := xxh3.Hash128(key)
			hashed := hashedRow{high: hash.Hi, low: uint32(hash.Lo), position: position}
			if change < 0 {
				removed = append(removed, hashed)
				read.masked.Add(uint64(position))
			} else {
				read.added = append(read.added, hashed)
			}
			position++
		}
		return true
	})
	sortRows(read.added)
	sortRows(removed)
	return read, removed, err
}

// cancel masks a copy of each removed row, and reports whether there were enough.
func (m *masks) cancel(removed []hashedRow) bool {
	for _, file := range m.files {
		rest, unmatched := file.added, removed[:0]
		for _, row := range removed {
			// Both are sorted, so no copy is looked at twice.
			at, _ := slices.BinarySearchFunc(rest, row, hashedRow.compareHash)
			matched := false
			for rest = rest[at:]; !matched && len(rest) > 0 && rest[0].compareHash(row) == 0; rest = rest[1:] {
				matched = file.masked.CheckedAdd(uint64(rest[0].position))
			}
			if !matched {
				unmatched = append(unmatched, row)
			}
		}
		removed = unmatched
	}
	return len(removed) == 0
}
