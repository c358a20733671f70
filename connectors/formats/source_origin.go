package formats

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/zeebo/xxh3"
)

// origin identifies the content that was read from a file, whatever the file is called later. Cursors
// and histories store it, so its JSON keys are a stored format.
type origin struct {
	ID int64 `json:"id"`
	// Name is the file's when it was first read, and decides its format from then on.
	Name string `json:"name"`
	// Length and Sum cover the content that was read, after unpacking. Head is the hash of the first
	// headBytes of that, or zero if it is not known.
	Length int64  `json:"length"`
	Sum    uint32 `json:"sum"`
	Head   uint64 `json:"head,omitempty,string"`
	// Line and Layout are those of the file's checkpoint, to read on from Length.
	Line   int    `json:"line,omitempty"`
	Layout uint32 `json:"layout,omitempty"`
	// Rows counts the rows and rejects that it gave, and Newest is the latest of their times.
	Rows   int64  `json:"rows,omitempty"`
	Newest *int64 `json:"newest,omitempty"`
	// Reading is the cursor's count of Rereads when it was read.
	Reading int `json:"reading,omitempty"`
	// Copy says that the content repeats that of the origin with this ID, and gave no rows itself.
	Copy bool `json:"copy,omitempty"`
	// Pinned content is not read again when the options change.
	Pinned bool `json:"pinned,omitempty"`
	// Moves is the cursor's when the content was last seen. Folder is too, but only once it has left.
	Moves  int    `json:"moves,omitempty"`
	Folder string `json:"folder,omitempty"`
}

// headBytes is how much of a file's start is hashed to find the files that may share its content.
const headBytes = 4096

func hashHead(head []byte) uint64 { return xxh3.Hash(head) | 1 }

// headIndex finds the values whose content may be a prefix of a file's.
type headIndex[T any] map[int]map[uint64][]T // by the length of the head, and then its hash

func (x headIndex[T]) add(length int64, head uint64, value T) {
	size := int(min(length, headBytes))
	if head == 0 {
		size, head = 0, hashHead(nil) // it may be a prefix of anything
	}
	if x[size] == nil {
		x[size] = map[uint64][]T{}
	}
	x[size][head] = append(x[size][head], value)
}

// find returns the values with the longest heads first.
func (x headIndex[T]) find(head []byte) []T {
	var found []T
	for _, size := range slices.Backward(slices.Sorted(maps.Keys(x))) {
		if size <= len(head) {
			found = append(found, x[size][hashHead(head[:size])]...)
		}
	}
	return found
}

// RemovedFile is a file that has left a source, and whose rows stay.
type RemovedFile struct {
	Origin int64
	// Name is its last, from the source's folder.
	Name string
	// Newest is the latest time of its rows, or nil.
	Newest *int64
	// Identity is what a Catalog needs to know the content again.
	Identity string
}

// Pinned returns the file as one that is not read again if it comes back, because its rows cannot be
// told from those of others.
func (f RemovedFile) Pinned() RemovedFile {
	var o origin
	_ = json.Unmarshal([]byte(f.Identity), &o) // removed wrote it
	o.Pinned = true
	return o.removed(o.Folder, f.Name)
}

// Catalog lists the files that have left a source. It only serves the ingest stage, which stores it
// with the source's history. The zero value is empty.
type Catalog struct {
	heads     headIndex[*origin]
	longest   map[int64]catalogEntry // by ID: the most that was read of each origin
	lastNamed map[string]int64       // the last origin to leave under each name
	lastID    int64
}

type catalogEntry struct {
	*origin
	name string
}

// Add takes in a file from Arrival.Removed.
func (c *Catalog) Add(file RemovedFile) error {
	o := &origin{}
	if err := json.Unmarshal([]byte(file.Identity), o); err != nil {
		return fmt.Errorf("the record of %s is damaged: %w", file.Name, err)
	}
	if c.heads == nil {
		c.heads, c.longest, c.lastNamed = headIndex[*origin]{}, map[int64]catalogEntry{}, map[string]int64{}
	}
	c.heads.add(o.Length, o.Head, o)
	c.lastID = max(c.lastID, o.ID)
	if known, found := c.longest[o.ID]; !o.Copy && (!found || o.Length >= known.Length) {
		c.longest[o.ID], c.lastNamed[file.Name] = catalogEntry{o, file.Name}, o.ID
	}
	return nil
}

func (o *origin) removed(folder, name string) RemovedFile {
	left := *o
	left.Folder = cmp.Or(o.Folder, folder)
	identity, _ := json.Marshal(left) // only numbers and text
	return RemovedFile{Origin: o.ID, Name: name, Newest: o.Newest, Identity: string(identity)}
}
