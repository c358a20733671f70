package delta

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/parquet-go/parquet-go"
)

// Snapshot is a table at one version. The zero Snapshot is the table before its first.
type Snapshot struct {
	Protocol Protocol
	Metadata Metadata
	Files    map[string]Add // by path
}

// Apply replays one entry, or a checkpoint.
func (s *Snapshot) Apply(actions []Action) {
	if s.Files == nil {
		s.Files = map[string]Add{}
	}
	for _, action := range actions {
		switch {
		case action.Protocol != nil:
			s.Protocol = *action.Protocol
		case action.Metadata != nil:
			s.Metadata = *action.Metadata
		case action.Add != nil:
			s.Files[action.Add.Path] = *action.Add
		// An entry that changes a file's vector may add the new pair before it removes the old.
		case action.Remove != nil && s.Files[action.Remove.Path].Vector.equal(action.Remove.Vector):
			delete(s.Files, action.Remove.Path)
		}
	}
}

// Diff returns the actions that turn one snapshot into another at the given time.
func Diff(before, after Snapshot, at int64) []Action {
	var actions []Action
	if after.Protocol.MinWriterVersion != before.Protocol.MinWriterVersion {
		actions = append(actions, Action{Protocol: &after.Protocol})
	}
	if after.Metadata.Schema != before.Metadata.Schema || !maps.Equal(after.Metadata.Configuration, before.Metadata.Configuration) {
		actions = append(actions, Action{Metadata: &after.Metadata})
	}
	for _, file := range before.filesNotIn(after) {
		actions = append(actions, Action{Remove: &Remove{Path: file.Path, DeletionTimestamp: at, DataChange: true, Vector: file.Vector}})
	}
	for _, file := range after.filesNotIn(before) {
		file.DataChange = true
		actions = append(actions, Action{Add: &file})
	}
	return actions
}

// filesNotIn returns the files that the other snapshot lacks, or has with another vector, by path.
func (s Snapshot) filesNotIn(other Snapshot) []Add {
	var files []Add
	for _, path := range slices.Sorted(maps.Keys(s.Files)) {
		if same, found := other.Files[path]; !found || !same.Vector.equal(s.Files[path].Vector) {
			files = append(files, s.Files[path])
		}
	}
	return files
}

// EncodeCheckpoint returns a snapshot as a Parquet file, and the number of its rows.
func EncodeCheckpoint(snapshot Snapshot) (contents []byte, rows int, err error) {
	actions := []Action{{Protocol: &snapshot.Protocol}, {Metadata: &snapshot.Metadata}}
	for _, file := range snapshot.filesNotIn(Snapshot{}) {
		file.DataChange = false
		actions = append(actions, Action{Add: &file})
	}
	var file bytes.Buffer
	// The library's buffers are sized for large files, and a lake may write a checkpoint with every epoch.
	err = parquet.Write(&file, actions, parquet.Compression(&parquet.Snappy), parquet.WriteBufferSize(0), parquet.PageBufferSize(8<<10))
	return file.Bytes(), len(actions), err
}

// DecodeCheckpoint reads what EncodeCheckpoint wrote.
func DecodeCheckpoint(contents []byte) (actions []Action, err error) {
	defer func() {
		if failure := recover(); failure != nil { // the library can panic on a damaged file
			actions, err = nil, fmt.Errorf("not a checkpoint: %v", failure)
		}
	}()
	return parquet.Read[Action](bytes.NewReader(contents), int64(len(contents)))
}
