package peel

import "github.com/joistflow/joist/pipeline"

// withUpdates adds what lets the stage follow changes.
func withUpdates(_ *pipeline.Node, stage pipeline.Stage) pipeline.Stage { return stage }
