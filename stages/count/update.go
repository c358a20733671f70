package count

import (
	"context"

	"github.com/joistflow/joist/pipeline"
)

// tracker returns the stage's Track, or nil if counts of that size are always computed afresh.
func tracker(int) func(context.Context, *pipeline.Job, pipeline.Input) (pipeline.Update, error) {
	return nil
}
