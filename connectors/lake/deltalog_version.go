package lake

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"path"
	"strings"

	"github.com/google/uuid"

	"github.com/joistflow/joist/connectors/internal/delta"
	"github.com/joistflow/joist/schemas"
)

// describe returns the table of a commit as a Delta snapshot, and writes the deletion vectors that it
// needs. In an epoch that lacks the table it has no rows.
func (l *deltaLog) describe(ctx context.Context, commit *Commit) (next delta.Snapshot, err error) {
	next = delta.Snapshot{Protocol: l.newest.Protocol, Metadata: l.newest.Metadata, Files: map[string]delta.Add{}}
	table, present := commit.Table(l.table)
	l.masks.dropUnlessOf(table)
	if !present {
		return next, nil
	}
	if l.last < 0 {
		next.Protocol = delta.BaseProtocol()
		next.Metadata = delta.Metadata{
			ID: uuid.NewString(), Format: delta.Format{Provider: "parquet", Options: map[string]string{}},
			PartitionColumns: []string{}, Configuration: map[string]string{}, CreatedTime: commit.Time.UnixMilli(),
		}
	}
	if table.Changes { // for good, since a protocol is never lowered
		next.Protocol, next.Metadata.Configuration = delta.VectorProtocol(), map[string]string{"delta.enableDeletionVectors": "true"}
	}
	if next.Metadata.Schema, err = deltaSchema(table.Schema); err != nil {
		return next, err
	}
	removesRows := false
	for _, file := range table.Files {
		add, known := l.newest.Files[l.relative(file)]
		if !known {
			stats, err := l.writer.statsOf(ctx, table, file)
			if err != nil {
				return next, err
			}
			removesRows = removesRows || stats.mayRemove
			add = delta.Add{Path: l.relative(file), PartitionValues: map[string]string{}, Size: file.Bytes, ModificationTime: commit.Time.UnixMilli(), Stats: stats.text}
		}
		next.Files[add.Path] = add
	}
	if removesRows {
		err = l.putVectors(ctx, commit.Epoch, table, next.Files)
	}
	return next, err
}

// relative is a file's path from its table's folder.
func (l *deltaLog) relative(file File) string { return strings.TrimPrefix(file.Path, l.table+"/") }

// putVectors gives a new vector to each file of which more rows are masked than before.
func (l *deltaLog) putVectors(ctx context.Context, epoch int64, table Table, files map[string]delta.Add) error {
	newest := table.Files[len(table.Files)-1]
	vectors := delta.VectorFile{ID: vectorID(newest.Epoch)}
	err := l.masks.update(ctx, l.writer, table)
	if errors.Is(err, schemas.ErrDamaged) {
		// The log can have no gap. Its reader must fail here as Read does, and not get removed rows.
		l.writer.noticef("%v, so version %d of the Delta table %s cannot be read", err, epoch, l.table)
		add := files[l.relative(newest)]
		add.Vector = vectors.Unreadable()
		files[add.Path] = add
		return nil
	} else if err != nil {
		return err
	}
	for _, file := range l.masks.files {
		add := files[l.relative(file.File)]
		switch {
		case add.Vector.Describes(file.masked): // a file's masked rows only ever grow
		case file.masked.IsEmpty():
			add.Vector = nil
		default:
			if add.Vector, err = vectors.Append(file.masked); err != nil {
				return err
			}
		}
		files[add.Path] = add
	}
	if vectors.Contents == nil {
		return nil
	}
	return l.writer.replace(ctx, vectorPath(l.table, newest.Epoch), vectors.Contents)
}

// vectorID names a file of vectors after the epoch of the changes that call for it. It is needed no
// longer than they are, so retention removes the two together.
func vectorID(epoch int64) uuid.UUID {
	id := uuid.UUID{'j', 'o', 'i', 's', 't', 0, 0x80} // version 8, for UUIDs of one's own design
	binary.BigEndian.PutUint64(id[8:], 1<<63|uint64(epoch))
	return id
}

func vectorPath(table string, epoch int64) string {
	return path.Join(table, delta.VectorFileName(vectorID(epoch)))
}

func isVectorName(name string) bool {
	const epochDigits = len("000000000000.bin")
	first := delta.VectorFileName(vectorID(0))
	return len(name) == len(first) && strings.HasPrefix(name, first[:len(first)-epochDigits])
}

// deltaSchema calls every column nullable. Otherwise the protocol would have to list invariants.
func deltaSchema(schema schemas.Schema) (string, error) {
	types := map[schemas.Kind]string{
		schemas.Int: `"long"`, schemas.Float: `"double"`, schemas.Bool: `"boolean"`, schemas.Text: `"string"`,
		schemas.Vertices: `{"type":"array","elementType":"string","containsNull":true}`,
	}
	described := delta.Schema{Type: "struct"}
	for _, field := range schema.Fields {
		name := types[field.Kind]
		if field.Timestamp {
			name = `"timestamp"`
		}
		described.Fields = append(described.Fields, delta.Field{Name: field.Name, Type: json.RawMessage(name), Nullable: true, Metadata: map[string]json.RawMessage{}})
	}
	text, err := json.Marshal(described)
	return string(text), err
}
