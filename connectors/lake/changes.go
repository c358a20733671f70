package lake

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/schemas"
)

// Changes yields the fewest removals and additions that turn one version of a table into another with the
// same schema. The batches have ChangeColumn last. Removals come first, and the same two versions always
// give the same order. If before is the zero Table, every row is an addition.
//
// Files that both versions name are not read. The others are read twice, or if they hold changes, up to
// three times, and a 128-bit hash is held for each of their rows.
func (l *Lake) Changes(ctx context.Context, before, after Table) iter.Seq2[*schemas.Table, error] {
	schema := after.Schema.With(schemas.Field{Name: ChangeColumn, Kind: schemas.Int})
	return func(yield func(*schemas.Table, error) bool) {
		yieldAs := func(batch *schemas.Table, change int64) bool {
			batch.Schema = schema
			batch.Columns = append(batch.Columns, schemas.Column{Ints: slices.Repeat([]int64{change}, batch.Len())})
			return batch.Len() == 0 || yield(batch, nil)
		}
		if len(before.Files) == 0 {
			for batch, err := range l.Read(ctx, after) {
				if err != nil {
					yield(nil, err)
					return
				}
				if !yieldAs(batch, 1) {
					return
				}
			}
			return
		}
		d := difference{reader: tableReader{lake: l}, net: map[xxh3.Uint128]int64{}}
		d.addFiles(before, after, -1)
		d.addFiles(after, before, 1)
		if err := d.run(ctx, yieldAs); err != nil {
			yield(nil, fmt.Errorf("read the changes of table %s: %w", after.Name, err))
		}
	}
}

// difference subtracts one version of a table from another. A version is the sum of its files' rows, each
// times its change, so the files that both have cancel out.
type difference struct {
	reader tableReader // one for both versions, so that a vertex has one number
	files  []signedFile
	net    map[xxh3.Uint128]int64 // by row: the copies gained, or if negative, lost
	key    []byte
}

// signedFile is a file that only one version has.
type signedFile struct {
	file  File
	table Table
	sign  int64 // -1 for the earlier version
}

func (d *difference) addFiles(table, other Table, sign int64) {
	shared := make(map[string]uint32, len(other.Files))
	for _, file := range other.Files {
		shared[file.Path] = file.Checksum
	}
	for _, file := range table.Files {
		if checksum, found := shared[file.Path]; !found || checksum != file.Checksum {
			d.files = append(d.files, signedFile{file: file, table: table, sign: sign})
		}
	}
}

func (d *difference) run(ctx context.Context, yield func(batch *schemas.Table, change int64) bool) error {
	if err := d.count(ctx); err != nil {
		return err
	}
	left := map[int64]int64{} // by change: the rows still to yield
	for _, copies := range d.net {
		left[-1] += max(-copies, 0)
		left[1] += max(copies, 0)
	}
	more := true
	for _, change := range []int64{-1, 1} {
		for _, f := range d.files {
			if !more || left[change] == 0 || f.sign != change && !f.table.Changes {
				continue
			}
			err := d.read(ctx, f, func(batch *schemas.Table, _ []int64) bool {
				batch = d.take(batch, change)
				left[change] -= int64(batch.Len())
				more = yield(batch, change)
				return more && left[change] > 0
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *difference) count(ctx context.Context) error {
	for _, f := range d.files {
		err := d.read(ctx, f, func(batch *schemas.Table, changes []int64) bool {
			for row := range batch.Len() {
				change, hash := f.sign, d.hash(batch, row)
				if changes != nil {
					change *= changes[row]
				}
				d.add(hash, change)
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// take returns the rows of a batch that have such a change left, and uses it up.
func (d *difference) take(batch *schemas.Table, change int64) *schemas.Table {
	return batch.Filter(func(row int) bool {
		hash := d.hash(batch, row)
		if d.net[hash]*change <= 0 {
			return false
		}
		d.add(hash, -change)
		return true
	})
}

func (d *difference) add(hash xxh3.Uint128, change int64) {
	if copies := d.net[hash] + change; copies != 0 {
		d.net[hash] = copies
	} else {
		delete(d.net, hash)
	}
}

func (d *difference) hash(batch *schemas.Table, row int) xxh3.Uint128 {
	d.key = batch.AppendKey(d.key[:0], row)
	return xxh3.Hash128(d.key)
}

// read passes on a file's batches, and apart from each its ChangeColumn if it has one.
func (d *difference) read(ctx context.Context, f signedFile, visit func(batch *schemas.Table, changes []int64) bool) error {
	d.reader.table = f.table
	return d.reader.readFile(ctx, f.file, func(batch *schemas.Table) bool { return visit(batch, d.reader.splitChanges(batch)) })
}
