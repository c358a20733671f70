package lake

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
	"path"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/schemas"
)

// A row's hash has 95 bits, and then a bit that is set if the row is a removal. Hashes are stored, so a
// change to them needs another hashesSuffix.
const (
	hashBytes    = 12
	hashesSuffix = ".hashes"
	// labelHashBytes is what a rowHasher holds for each label.
	labelHashBytes = 16
	// minHashedRows is the fewest rows of a file whose hashes are stored. Fewer are soon read again.
	minHashedRows = 4096
)

// rowHash is the hash of a row's values, whether it is added or removed.
type rowHash struct {
	high uint64
	low  uint32
}

func hashAt(hashes []byte, row int) (hash rowHash, removal bool) {
	stored := hashes[row*hashBytes:][:hashBytes]
	low := binary.LittleEndian.Uint32(stored[8:])
	return rowHash{high: binary.LittleEndian.Uint64(stored), low: low &^ 1}, low&1 == 1
}

// rowHasher hashes the rows of a table that is saved as changes. It goes by labels, so vertices may have any
// numbers and order, as long as each keeps its number.
type rowHasher struct {
	labels []xxh3.Uint128 // by vertex; zero until it is met
	key    []byte
}

// appendHashes takes a batch whose last column is ChangeColumn.
func (h *rowHasher) appendHashes(hashes []byte, batch *schemas.Table) []byte {
	if missing := len(batch.Labels) - len(h.labels); missing > 0 {
		h.labels = append(h.labels, make([]xxh3.Uint128, missing)...)
	}
	last := len(batch.Columns) - 1
	for i := range last { // in a loop of its own, so that the cache misses overlap
		for _, v := range batch.Columns[i].Sets.Vertices {
			if h.labels[v] == (xxh3.Uint128{}) {
				h.labels[v] = xxh3.HashString128(batch.Labels[v])
			}
		}
	}
	for row, change := range batch.Columns[last].Ints {
		key := h.key[:0]
		for i := range last {
			key = h.appendValue(key, batch.Schema.Fields[i].Kind, &batch.Columns[i], row)
		}
		h.key = key
		hash := xxh3.Hash128(key)
		hashes = binary.LittleEndian.AppendUint64(hashes, hash.Hi)
		hashes = binary.LittleEndian.AppendUint32(hashes, uint32(hash.Lo)&^1|uint32(uint64(change)>>63))
	}
	return hashes
}

func (h *rowHasher) appendValue(key []byte, kind schemas.Kind, column *schemas.Column, row int) []byte {
	if column.IsNull(row) {
		return append(key, 0)
	}
	key = append(key, 1)
	switch kind {
	case schemas.Int:
		return binary.LittleEndian.AppendUint64(key, uint64(column.Ints[row]))
	case schemas.Float:
		return binary.LittleEndian.AppendUint64(key, math.Float64bits(column.Floats[row]))
	case schemas.Bool:
		if column.Bools[row] {
			return append(key, 1)
		}
		return append(key, 0)
	case schemas.Text:
		return append(binary.AppendUvarint(key, uint64(len(column.Texts[row]))), column.Texts[row]...)
	default:
		var sum xxh3.Uint128
		for _, v := range column.Sets.At(row) {
			sum.Hi, sum.Lo = sum.Hi+h.labels[v].Hi, sum.Lo+h.labels[v].Lo
		}
		return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(key, sum.Hi), sum.Lo)
	}
}

// hashing yields the batches, and writes their rows' hashes on the way.
func hashing(batches iter.Seq2[*schemas.Table, error], out io.Writer) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		var hasher rowHasher
		var hashes []byte
		for batch, err := range batches {
			if err == nil {
				hashes = hasher.appendHashes(hashes[:0], batch)
				_, err = out.Write(hashes)
			}
			if !yield(batch, err) {
				return
			}
		}
	}
}

// hashesPath is where the hashes of a table's file are stored.
func hashesPath(table string, file File) string {
	return fmt.Sprintf("_state/%s%s.%s.%d.state", table, hashesSuffix, strings.TrimSuffix(path.Base(file.Path), ".parquet"), file.Epoch)
}

// listHashes adds to a commit's state the stored hashes of its tables' files.
func (e *Epoch) listHashes(commit *Commit) {
	for _, table := range commit.Tables {
		if !table.Changes || !e.writer.options.Delta {
			continue
		}
		var listed []File
		for _, file := range table.Files {
			if stored, found := e.hashes[file.Path]; found {
				listed = append(listed, stored)
			} else if stored, found := e.writer.latest.hashesOf(table.Name, file); found {
				listed = append(listed, stored)
			}
		}
		if listed == nil {
			continue
		}
		if commit.State == nil {
			commit.State = map[string][]File{}
		}
		commit.State[table.Name+hashesSuffix] = listed
	}
}

func (c *Commit) hashesOf(table string, file File) (File, bool) {
	wanted := hashesPath(table, file)
	for _, stored := range c.State[table+hashesSuffix] {
		if stored.Path == wanted {
			return stored, true
		}
	}
	return File{}, false
}

// readHashes returns the hashes of a file's rows. If none are stored, or they are damaged, it reads the rows.
func (w *Writer) readHashes(ctx context.Context, table Table, file File) ([]byte, error) {
	if stored, found := w.latest.hashesOf(table.Name, file); found {
		if hashes, err := w.readChecked(ctx, stored); err == nil {
			return hashes, nil
		}
	}
	var hasher rowHasher
	var hashes []byte
	reader := tableReader{lake: w.Lake, table: table}
	err := reader.readFile(ctx, file, func(batch *schemas.Table) bool {
		hashes = hasher.appendHashes(hashes, batch)
		return true
	})
	return hashes, err
}

func (l *Lake) readChecked(ctx context.Context, want File) ([]byte, error) {
	file, err := l.OpenFile(ctx, want)
	if err != nil {
		return nil, err
	}
	return readAndClose(file)
}
