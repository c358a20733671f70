package schemas

import "slices"

// Kind is the type of a column.
type Kind string

// The kinds of column. A Vertices value is a set: numbers on the bus, and labels in the lake.
const (
	Int      Kind = "int"
	Float    Kind = "float"
	Text     Kind = "text"
	Bool     Kind = "bool"
	Vertices Kind = "vertices"
)

// Field describes one column.
type Field struct {
	Name     string `json:"name"`
	Kind     Kind   `json:"kind"`
	Nullable bool   `json:"nullable,omitempty"` // not for Vertices
	Doc      string `json:"-"`
	// Timestamp says that an Int counts Unix seconds, and is stored and printed as a date and time. The
	// runner sets it on the tables that it saves, where the input has dates.
	Timestamp bool `json:"timestamp,omitempty"`
}

// Schema describes a table. Version rises when a field changes its meaning or goes away.
type Schema struct {
	Name    string  `json:"name"`
	Version int     `json:"version"`
	Fields  []Field `json:"fields"`
}

// Index returns the position of the named field, or -1.
func (s Schema) Index(name string) int {
	return slices.IndexFunc(s.Fields, func(f Field) bool { return f.Name == name })
}

// With returns the schema with more fields at its end.
func (s Schema) With(fields ...Field) Schema {
	s.Fields = slices.Concat(s.Fields, fields)
	return s
}

// Equal reports whether two schemas describe the same data.
func (s Schema) Equal(other Schema) bool {
	return s.Name == other.Name && s.Version == other.Version &&
		slices.EqualFunc(s.Fields, other.Fields, func(a, b Field) bool {
			return a.Name == b.Name && a.Kind == b.Kind && a.Nullable == b.Nullable && a.Timestamp == b.Timestamp
		})
}
