package stageutil

import (
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// OnlyNontrivial reports whether nobody will see a support stage's trivial rows, so that they need
// not be built.
func OnlyNontrivial(node *pipeline.Node) bool {
	return !node.Saved && len(node.Readers) > 0 && !slices.ContainsFunc(node.Readers, func(reader *pipeline.Node) bool {
		return reader.Type != "peel" || reader.Text("keep") != "nontrivial"
	})
}

// Tracked reports whether a support stage follows changes, and so whether the peel stages that read
// it can. Floor is the trussness of a cell with no support.
func Tracked(node *pipeline.Node) (floor int64, ok bool) {
	switch node.Text("measure") {
	case "joist":
		// A table built for its nontrivial rows alone lacks the cells that a change may stir.
		return 0, !OnlyNontrivial(node)
	case "triangle":
		return measure.Of(node).Base(), node.Text("weighting") == "none"
	default:
		return 0, false
	}
}
