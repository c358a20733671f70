package stageutil

import (
	"slices"

	"github.com/joistflow/joist/pipeline"
)

// The partition columns that window and shuffle add.
const (
	WindowColumn  = "window"
	ReplicaColumn = "replica"
)

// WindowWidth returns the width, in the data's own unit, of the tumbling windows that partition a
// node's table. It reports false if there are none.
func WindowWidth(node *pipeline.Node) (width int64, ok bool) {
	if !slices.Contains(node.Partitions(), WindowColumn) {
		return 0, false
	}
	if node.Type == WindowType && node.Has("every") {
		every, err := readWidth(node, "every")
		return every.Length, err == nil
	}
	for _, input := range node.Inputs {
		if width, ok := WindowWidth(input); ok {
			return width, true
		}
	}
	return 0, false
}
