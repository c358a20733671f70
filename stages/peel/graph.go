package peel

import "github.com/joistflow/joist/pipeline"

// newGraphStage returns the stage for the triangle, rectangle and hop measures.
func newGraphStage(node *pipeline.Node) (pipeline.Stage, error) {
	return pipeline.Stage{}, node.Errorf("measure", "only the joist measure is available")
}
