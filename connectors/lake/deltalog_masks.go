package lake

import (
	"context"
	"fmt"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/schemas"
)

// masks finds the rows that deletion vectors must hide in a table that is saved as changes: each removal,
// and the earliest copy of its row that is still there. It goes through the rows' hashes once for each
// update, and holds them until the next snapshot if they fit. The first update only streams the snapshot's, as a
// run from cron has no second.
type masks struct {
	files []maskedFile // the first of the table's
}

type maskedFile struct {
	File
	hashes   []byte // nil until they are held
	streamed bool
	masked   *roaring64.Bitmap
}

// dropUnlessOf forgets the files if the table has a new snapshot.
func (m *masks) dropUnlessOf(table Table) {
	if len(m.files) > 0 && (len(table.Files) == 0 || table.Files[0] != m.files[0].File) {
		*m = masks{}
	}
}

// update takes in the files that the table has gained.
func (m *masks) update(ctx context.Context, from *Writer, table Table) error {
	if err := m.addFiles(ctx, from, table); err != nil {
		*m = masks{}
		return err
	}
	for _, file := range m.files {
		file.masked.RunOptimize()
	}
	return nil
}

func (m *masks) addFiles(ctx context.Context, from *Writer, table Table) (err error) {
	const removalBytes = 96 // its count, and the row that it finds
	var fresh []maskedFile
	var rows, changes int64
	for i, file := range table.Files {
		rows += file.Rows
		if i < len(m.files) {
			continue
		}
		next := maskedFile{File: file, masked: roaring64.New()}
		if file.Epoch != table.Files[0].Epoch { // the snapshot removes nothing
			if next.hashes, err = from.readHashes(ctx, table, file); err != nil {
				return err
			}
			fresh, changes = append(fresh, next), changes+file.Rows
		}
		m.files = append(m.files, next)
	}
	room := from.maskRoom()
	hold := rows*hashBytes <= room
	// Equal rows have equal hashes, so too many removals are settled in several passes, by their hashes.
	passes := uint32(changes*removalBytes/room + 1)
	for pass := range passes {
		removals := map[rowHash]int{}
		for _, file := range fresh {
			file.maskRemovals(removals, pass, passes)
		}
		if len(removals) > 0 {
			if err := m.cancel(ctx, from, table, removals, hold); err != nil {
				return err
			}
		}
		if len(removals) > 0 {
			return fmt.Errorf("%w: %s, or a file before it, removes a row that its table lacks", schemas.ErrDamaged, from.Location(table.Files[len(table.Files)-1]))
		}
	}
	for i := range m.files {
		if !hold && m.files[i].Rows >= minHashedRows {
			m.files[i].hashes = nil
		}
	}
	return nil
}

// maskRoom is the memory for the hashes of one table, and as much again for its removals.
func (w *Writer) maskRoom() int64 {
	const least = 8 << 20
	tables := 0
	for _, table := range w.latest.Tables {
		if table.Changes {
			tables++
		}
	}
	return max(w.buffers.total/2/int64(max(tables, 1)), least)
}

// maskRemovals masks the removals that belong to one of some passes, and counts them.
func (f maskedFile) maskRemovals(counts map[rowHash]int, pass, passes uint32) {
	for row := range len(f.hashes) / hashBytes {
		if hash, removal := hashAt(f.hashes, row); removal && hash.low>>1%passes == pass {
			counts[hash]++
			f.masked.Add(uint64(row))
		}
	}
}

// cancel masks a copy of each removed row, and takes it off the counts.
func (m *masks) cancel(ctx context.Context, from *Writer, table Table, removals map[rowHash]int, hold bool) error {
	wanted, found := newHashSearch(removals), make([][]hashedRow, len(m.files))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for i := range m.files {
		group.Go(func() (err error) {
			found[i], err = m.files[i].search(ctx, from, table, wanted, hold)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, file := range m.files {
		for _, match := range found[i] {
			if removals[match.hash] == 0 || file.masked.Contains(match.row) {
				continue
			}
			file.masked.Add(match.row)
			removals[match.hash]--
			if removals[match.hash] == 0 {
				delete(removals, match.hash)
			}
		}
	}
	return nil
}

// search returns the file's rows that have a wanted hash.
func (f *maskedFile) search(ctx context.Context, from *Writer, table Table, wanted hashSearch, hold bool) (found []hashedRow, err error) {
	if stored, ok := from.latest.hashesOf(table.Name, f.File); ok && f.hashes == nil && (!f.streamed || !hold) {
		f.streamed = true
		if found, err := wanted.inStored(ctx, from.Lake, stored); err == nil { // otherwise readHashes reads the rows
			return found, nil
		}
	}
	if f.hashes == nil {
		f.hashes, err = from.readHashes(ctx, table, f.File)
	}
	return wanted.appendMatches(nil, f.hashes, 0), err
}
