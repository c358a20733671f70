package delta

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// Action is one line of an entry, or one row of a checkpoint. It has one field set, or none if it is of
// a kind that this package lacks.
type Action struct {
	CommitInfo *CommitInfo `json:"commitInfo,omitempty" parquet:"-"`
	Protocol   *Protocol   `json:"protocol,omitempty" parquet:"protocol"`
	Metadata   *Metadata   `json:"metaData,omitempty" parquet:"metaData"`
	Add        *Add        `json:"add,omitempty" parquet:"add"`
	Remove     *Remove     `json:"remove,omitempty" parquet:"remove"`
}

// CommitInfo says who wrote an entry. Times in the log are Unix milliseconds.
type CommitInfo struct {
	Timestamp int64  `json:"timestamp"`
	Operation string `json:"operation"`
	Engine    string `json:"engineInfo"`
}

// Protocol says what an engine must know to read or write the table.
type Protocol struct {
	MinReaderVersion int32    `json:"minReaderVersion" parquet:"minReaderVersion"`
	MinWriterVersion int32    `json:"minWriterVersion" parquet:"minWriterVersion"`
	ReaderFeatures   []string `json:"readerFeatures,omitempty" parquet:"readerFeatures,optional,list"`
	WriterFeatures   []string `json:"writerFeatures,omitempty" parquet:"writerFeatures,optional,list"`
}

// BaseProtocol is that of a table which any engine reads.
func BaseProtocol() Protocol { return Protocol{MinReaderVersion: 1, MinWriterVersion: 2} }

// VectorProtocol is that of a table with deletion vectors.
func VectorProtocol() Protocol {
	features := []string{"deletionVectors"}
	return Protocol{MinReaderVersion: 3, MinWriterVersion: 7, ReaderFeatures: features, WriterFeatures: features}
}

// Metadata holds a table's identity, schema and properties.
type Metadata struct {
	ID               string            `json:"id" parquet:"id"`
	Format           Format            `json:"format" parquet:"format"`
	Schema           string            `json:"schemaString" parquet:"schemaString"` // a Schema as JSON
	PartitionColumns []string          `json:"partitionColumns" parquet:"partitionColumns,list"`
	Configuration    map[string]string `json:"configuration" parquet:"configuration"`
	CreatedTime      int64             `json:"createdTime" parquet:"createdTime"`
}

// Format names the encoding of the data files.
type Format struct {
	Provider string            `json:"provider" parquet:"provider"`
	Options  map[string]string `json:"options" parquet:"options"`
}

// Add puts a data file in the table.
type Add struct {
	Path             string            `json:"path" parquet:"path"` // a URI, from the table's folder
	PartitionValues  map[string]string `json:"partitionValues" parquet:"partitionValues"`
	Size             int64             `json:"size" parquet:"size"`
	ModificationTime int64             `json:"modificationTime" parquet:"modificationTime"`
	DataChange       bool              `json:"dataChange" parquet:"dataChange"`
	Stats            string            `json:"stats,omitempty" parquet:"stats,optional"` // Stats as JSON
	Vector           *Vector           `json:"deletionVector,omitempty" parquet:"deletionVector"`
}

// Remove takes a data file out of the table, if it has that vector.
type Remove struct {
	Path              string  `json:"path" parquet:"path"`
	DeletionTimestamp int64   `json:"deletionTimestamp" parquet:"deletionTimestamp"`
	DataChange        bool    `json:"dataChange" parquet:"dataChange"`
	Vector            *Vector `json:"deletionVector,omitempty" parquet:"deletionVector"`
}

// Stats describes a data file, by column, so that a reader can skip it.
type Stats struct {
	Rows      int64                      `json:"numRecords"` // those that a vector masks included
	MinValues map[string]json.RawMessage `json:"minValues,omitempty"`
	MaxValues map[string]json.RawMessage `json:"maxValues,omitempty"`
	NullCount map[string]int64           `json:"nullCount,omitempty"`
	// TightBounds is false if a bound may come from a masked row.
	TightBounds *bool `json:"tightBounds,omitempty"`
}

// Schema lists a table's columns.
type Schema struct {
	Type   string  `json:"type"` // "struct"
	Fields []Field `json:"fields"`
}

// Field is a column. Its type is a name such as "long", or an object for a nested type.
type Field struct {
	Name     string                     `json:"name"`
	Type     json.RawMessage            `json:"type"`
	Nullable bool                       `json:"nullable"`
	Metadata map[string]json.RawMessage `json:"metadata"`
}

// EncodeEntry returns the text of an entry: a JSON object on each line.
func EncodeEntry(actions []Action) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	for _, action := range actions {
		if err := encoder.Encode(action); err != nil {
			return nil, err
		}
	}
	return text.Bytes(), nil
}

// DecodeEntry reads what EncodeEntry wrote.
func DecodeEntry(text []byte) ([]Action, error) {
	var actions []Action
	for decoder := json.NewDecoder(bytes.NewReader(text)); ; {
		var action Action
		err := decoder.Decode(&action)
		switch {
		case errors.Is(err, io.EOF) && len(actions) > 0:
			return actions, nil
		case errors.Is(err, io.EOF):
			return nil, errors.New("it is empty, as after a copy that failed; restore it")
		case err != nil:
			return nil, fmt.Errorf("its action %d is damaged; restore the file as its engine wrote it: %w", len(actions)+1, err)
		}
		actions = append(actions, action)
	}
}
