package lake

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/joistflow/joist/schemas"
)

// Format is the version of the lake's layout that this program writes, unless a commit needs more.
const Format = 1

// newestFormat is the last version of the layout that this program reads.
const newestFormat = 2

// ChangeColumn is the last column of a table that is saved as changes: 1 for a row added, -1 for one
// removed.
const ChangeColumn = "change"

// Commit describes an epoch in full. It may name files of earlier epochs, for tables that did not
// change, or only in some partitions, or that are saved as changes.
type Commit struct {
	Format   int       `json:"format"`
	Epoch    int64     `json:"epoch"`
	Time     time.Time `json:"time"`
	Pipeline string    `json:"pipeline"`
	Stages   []Stage   `json:"stages"`
	Tables   []Table   `json:"tables"`
	// History is what the sources have read, if they keep it.
	History []History `json:"history,omitempty"`
	// State lists the files that a later run resumes from. Only the newest commit's are kept.
	State map[string][]File `json:"state,omitempty"`
	// Resume, if set, is the file that holds State and the stages' cursors. Lake.Latest fills them in.
	Resume    *File      `json:"resume,omitempty"`
	DeltaLogs []DeltaLog `json:"delta_logs,omitempty"`
	// ExpiringSince is when Options.KeepFor was first set, if it is.
	ExpiringSince time.Time `json:"expiring_since,omitzero"`
}

// Stage records how a stage was configured, and for a source what it has consumed.
type Stage struct {
	ID          string            `json:"id"`
	Type        string            `json:"type"`
	From        []string          `json:"from,omitempty"`
	Options     map[string]string `json:"options,omitempty"`
	Fingerprint string            `json:"fingerprint"`
	Cursor      json.RawMessage   `json:"cursor,omitempty"`
	Hints       map[string]string `json:"hints,omitempty"`
	// Fallbacks counts the updates in a row that gave way to a full pass. None is tried up to epoch BackoffUntil.
	Fallbacks    int   `json:"fallbacks,omitempty"`
	BackoffUntil int64 `json:"backoff_until,omitempty"`
}

// Table is a saved table as of one epoch.
type Table struct {
	Name       string         `json:"name"`
	Stage      string         `json:"stage"`
	Schema     schemas.Schema `json:"schema"` // with the partition columns, without ChangeColumn
	Partitions []string       `json:"partitions,omitempty"`
	Rows       int64          `json:"rows"`
	// Changes is set if the files are a snapshot and the changes since, all with ChangeColumn.
	Changes bool   `json:"changes"`
	Files   []File `json:"files"`
	// Spans, if set, has the partitions of each file. A file then stays until one of those changes.
	Spans []Span `json:"spans,omitempty"`
}

// Span is a range of partitions, each given by the values of its partition columns. Two files of a table
// have the same span, or no partition in common.
type Span struct {
	First []int64 `json:"first"`
	Last  []int64 `json:"last"`
}

// File is a file in the lake.
type File struct {
	Path     string `json:"path"` // from the lake's root
	Epoch    int64  `json:"epoch"`
	Rows     int64  `json:"rows"`
	Bytes    int64  `json:"bytes"`
	Checksum uint32 `json:"crc32c"`
}

// format is the oldest format that can hold the commit, so that a lake which needs nothing newer stays
// open to an older Joist.
func (c *Commit) format() int {
	if len(c.History) > 0 || len(c.DeltaLogs) > 0 || c.Resume != nil {
		return newestFormat
	}
	for _, table := range c.Tables {
		if table.Spans != nil || slices.ContainsFunc(table.Schema.Fields, func(field schemas.Field) bool { return field.Timestamp }) {
			return newestFormat
		}
	}
	return Format
}

// Table returns the named table.
func (c *Commit) Table(name string) (Table, bool) {
	i := slices.IndexFunc(c.Tables, func(t Table) bool { return t.Name == name })
	if i < 0 {
		return Table{}, false
	}
	return c.Tables[i], true
}

// FileSchema is the schema of the table's files.
func (t Table) FileSchema() schemas.Schema {
	if t.Changes {
		return t.Schema.With(schemas.Field{Name: ChangeColumn, Kind: schemas.Int})
	}
	return t.Schema
}

// tableFiles returns the files that stay as long as the commit does.
func (c *Commit) tableFiles() []File {
	files := c.historyFiles()
	for _, table := range c.Tables {
		files = append(files, table.Files...)
	}
	return files
}

func (c *Commit) stateFiles() []File {
	var files []File
	for _, chain := range c.State {
		files = append(files, chain...)
	}
	if c.Resume != nil {
		files = append(files, *c.Resume)
	}
	return files
}

// pathsNotIn returns the paths of those files that are not among the others.
func pathsNotIn(files, others []File) []string {
	kept := make(map[string]bool, len(others))
	for _, file := range others {
		kept[file.Path] = true
	}
	var paths []string
	for _, file := range files {
		if !kept[file.Path] {
			paths = append(paths, file.Path)
		}
	}
	return paths
}
