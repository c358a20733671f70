package graph

import (
	"context"

	"github.com/joistflow/joist/pipeline"
)

func (stage) track(context.Context, *pipeline.Job, pipeline.Input) (pipeline.Update, error) {
	return nil, pipeline.ErrFullPass
}
