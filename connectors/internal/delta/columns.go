package delta

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

func lacking(features ...string) error {
	return fmt.Errorf("it uses the Delta table feature %s, which Joist lacks; drop the feature, or export the table as plain Parquet",
		strings.Join(features, " and "))
}

// checkReadable refuses a table that a reader who ignored some feature would get wrong.
func (s Snapshot) checkReadable() error {
	const newestReader = 3
	known := []string{"columnMapping", "deletionVectors", "timestampNtz", "vacuumProtocolCheck"}
	var unknown []string
	for _, feature := range s.Protocol.ReaderFeatures {
		if !slices.Contains(known, feature) {
			unknown = append(unknown, fmt.Sprintf("%q", feature))
		}
	}
	switch version, mode := s.Protocol.MinReaderVersion, s.mappingMode(); {
	case version > newestReader:
		return fmt.Errorf("it needs a Delta reader of version %d, and Joist is one of version %d; export it as plain Parquet", version, newestReader)
	case len(unknown) > 0:
		return lacking(unknown...)
	case version < 1 || s.Metadata.Schema == "":
		return errors.New("its log has no protocol, or no schema")
	case mode != "" && mode != "none" && mode != "name":
		return lacking(fmt.Sprintf("columnMapping in the mode %q", mode))
	case s.Metadata.Format.Provider != "parquet":
		return fmt.Errorf("its files are %q, and not Parquet", s.Metadata.Format.Provider)
	}
	return nil
}

// mappingMode is how columns are found in the files. The property counts only if the protocol allows it.
func (s Snapshot) mappingMode() string {
	if s.Protocol.MinReaderVersion != 2 && !slices.Contains(s.Protocol.ReaderFeatures, "columnMapping") {
		return ""
	}
	return strings.ToLower(s.Metadata.Configuration["delta.columnMapping.mode"])
}

// Column is a column of values, or of lists of them. The fields of a struct are columns, as in author.id.
type Column struct {
	Name string
	// Physical is its name in the data files and among their partition values.
	Physical         string
	Partition, IsMap bool
}

// Columns returns a table's columns, or why it cannot be read.
func (s Snapshot) Columns() (columns []Column, err error) {
	if err := s.checkReadable(); err != nil {
		return nil, err
	}
	var root dataType
	if err := json.Unmarshal([]byte(s.Metadata.Schema), &root); err != nil {
		return nil, fmt.Errorf("its schema is damaged: %w", err)
	}
	var add func(Column, *dataType)
	add = func(parent Column, t *dataType) {
		for t.Element != nil {
			t = t.Element
		}
		if t.Type != "struct" {
			parent.IsMap, parent.Partition = t.Type == "map", slices.Contains(s.Metadata.PartitionColumns, parent.Name)
			columns = append(columns, parent)
		}
		for _, field := range t.Fields {
			c := Column{Name: field.Name, Physical: field.Name}
			if s.mappingMode() == "name" {
				c.Physical = field.Metadata.Physical
			}
			if t != &root {
				c.Name, c.Physical = parent.Name+"."+c.Name, parent.Physical+"."+c.Physical
			}
			add(c, &field.Type)
		}
	}
	add(Column{}, &root)
	return columns, nil
}

// dataType is a type in a schema. A simple one, such as "long", leaves it zero.
type dataType struct {
	Type    string    `json:"type"`
	Element *dataType `json:"elementType"`
	Fields  []struct {
		Name     string   `json:"name"`
		Type     dataType `json:"type"`
		Metadata struct {
			Physical string `json:"delta.columnMapping.physicalName"`
		} `json:"metadata"`
	} `json:"fields"`
}

func (t *dataType) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return nil
	}
	type object dataType
	return json.Unmarshal(text, (*object)(t))
}
