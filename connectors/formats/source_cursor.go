package formats

import (
	"context"
	"encoding/json"
	"fmt"
	"hash"
	"hash/crc32"
	"maps"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// cursor is how far a source has been read. It is kept in the lake's commits, so its JSON keys and
// those of fileCheckpoint are a stored format.
type cursor struct {
	Files map[string]fileCheckpoint `json:"files"`
	// Grouped says that groups were put together from rows, so that any new row may change one.
	Grouped bool `json:"joined,omitempty"`
	// DateOrder and Decimal are the conventions that the rows so far rely on.
	DateOrder string `json:"date_order,omitempty"`
	Decimal   string `json:"decimal,omitempty"`
	// Times says whether the times so far are dates or numbers.
	Times string `json:"times,omitempty"`
	// Newest is the newest time so far, if the options have a rule for times.
	Newest Watermark `json:"newest,omitzero"`
	// Origins is the highest ID given to an origin, and at least 1 if the source keeps its history.
	Origins int64 `json:"origins,omitempty"`
	// Removed counts the origins that have left the input, and Rereads the times that all of it was read again.
	Removed int `json:"removed,omitempty"`
	Rereads int `json:"rereads,omitempty"`
	// Folder is where the files of a history are named from, and Moves counts the times that a change of
	// options has made it another. A project that is moved or mounted elsewhere does not count.
	Folder string `json:"folder,omitempty"`
	Moves  int    `json:"moves,omitempty"`
	// Reading is what later files follow. Only the first release's cursors have none.
	Reading *sourceReading `json:"reading,omitempty"`
	// ReadingKey is that of the options, if the source keeps its history.
	ReadingKey uint32 `json:"reading_key,omitempty"`
	// SideFiles are the lists of nodes and labels that were left out, in order.
	SideFiles []string `json:"side_files,omitempty"`
}

func parseCursor(stored json.RawMessage) (cursor, error) {
	var c cursor
	if len(stored) > 0 {
		if err := json.Unmarshal(stored, &c); err != nil {
			return c, fmt.Errorf("the stored position in the input is damaged: %w", err)
		}
	}
	return c, nil
}

// fileCheckpoint is how far one file has been read.
type fileCheckpoint struct {
	Size    int64  `json:"size"`
	Version string `json:"version"`
	Offset  int64  `json:"offset"`
	Line    int    `json:"line,omitempty"`
	// Sum is the checksum of the bytes before Offset. Ends, for a large file, covers only the first
	// and last of them.
	Sum  uint32 `json:"sum"`
	Ends uint32 `json:"ends,omitempty"`
	// Layout is the fingerprint of the file's layout, or zero if it cannot be resumed at Offset.
	Layout uint32 `json:"layout,omitempty"`
	// Waiting says that an unfinished line was left for later.
	Waiting bool `json:"waiting,omitempty"`
	// Empty says that the file has given nothing, so that reading it again repeats nothing.
	Empty bool `json:"empty,omitempty"`
	// Failed is the size and version of a file that could not be read, and is left until it changes.
	Failed string `json:"failed,omitempty"`
	// Origin is set if the source keeps its history.
	Origin *origin `json:"origin,omitempty"`
}

func failureKey(file inputfs.Info) string { return fmt.Sprint(file.Size, " ", file.Version) }

func (c fileCheckpoint) failedOn(file inputfs.Info) bool {
	return c.Failed != "" && c.Failed == failureKey(file)
}

// Summary is what a cursor says of its source as a whole.
type Summary struct {
	// HasRows says that a file that was there had given rows, and HasRemoved that a history has rows of
	// files that were not.
	HasRows, HasRemoved bool
	// Partial says that groups were put together from rows.
	Partial bool
	// Files are those that were there, as if they were removed now. It is empty without a history.
	Files []RemovedFile
}

// Summarize describes an Arrival's cursor. Any other cursor gives the zero value.
func Summarize(stored json.RawMessage) Summary {
	c, _ := parseCursor(stored)
	summary := Summary{HasRemoved: c.Removed > 0, Partial: c.Grouped}
	for _, name := range slices.Sorted(maps.Keys(c.Files)) {
		summary.HasRows = summary.HasRows || !c.Files[name].Empty
		if o := c.Files[name].Origin; o != nil {
			summary.Files = append(summary.Files, o.removed(c.Folder, name))
		}
	}
	return summary
}

// matches reports whether the file is as it was at the checkpoint.
func (c fileCheckpoint) matches(file inputfs.Info) bool {
	return c.Size == file.Size && c.Version == file.Version
}

// fullCheckBytes is the most that is checked in full each time a file grows. A checksum is
// far quicker than parsing, but its cost must stay bounded as a log grows.
const fullCheckBytes = 64 << 20

func checksum(sum uint32, data []byte) uint32 {
	return crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), data)
}

func newChecksum() hash.Hash32 { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

// prefixUnchanged reports whether a file that has changed still starts with what was read from it.
func (c fileCheckpoint) prefixUnchanged(ctx context.Context, content inputfs.File, file inputfs.Info) (bool, error) {
	if file.Size < c.Offset {
		return false, nil
	}
	if c.Offset > fullCheckBytes && c.Layout != 0 && file.Size > c.Size {
		ends, err := checksumEnds(content, file, c.Offset)
		return ends == c.Ends, err
	}
	sum, buffer := uint32(0), make([]byte, min(c.Offset, 256<<10))
	for at := int64(0); at < c.Offset && ctx.Err() == nil; at += int64(len(buffer)) {
		piece := buffer[:min(int64(len(buffer)), c.Offset-at)]
		if err := inputfs.ReadAt(content, file, piece, at); err != nil {
			return false, err
		}
		sum = checksum(sum, piece)
	}
	return sum == c.Sum, ctx.Err()
}

// checksumEnds covers the first and the last MiB before an offset.
func checksumEnds(content inputfs.File, file inputfs.Info, offset int64) (uint32, error) {
	const length = 1 << 20
	first, err := inputfs.ReadRange(content, file, 0, length)
	if err != nil {
		return 0, err
	}
	last, err := inputfs.ReadRange(content, file, offset-length, offset)
	return checksum(checksum(0, first), last), err
}
