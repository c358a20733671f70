package pipeline

import "github.com/joistflow/joist/schemas"

// Spec declares a type of stage. It drives validation, the listing, the JSON Schema and the
// reference page.
type Spec struct {
	Type    string
	Summary string // one line
	Doc     string // Markdown; may be empty
	Inputs  []Port
	Options []Option
	Output  schemas.Schema
	// Sides are further tables that the stage may write. Each is saved as <id>_<schema name>.
	Sides []schemas.Schema
	// New checks what the option declarations cannot, and returns the stage. It does no real work,
	// because validation calls it too.
	New func(node *Node) (Stage, error)
	// NewSink takes the place of New for a stage that has no table. Output then only documents it.
	NewSink func(node *Node) (Sink, error)
}

// Port is one entry of a stage's "from" list.
type Port struct {
	Accepts  []string // names of schemas; none for any
	Optional bool     // the last port only: it may be left out
	Repeats  bool     // the last port only: it takes every further entry
}
