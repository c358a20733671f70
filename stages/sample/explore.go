package sample

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/estimate"
)

// endpointStage is the stage when it walks over an endpoint.
type endpointStage struct {
	stage
	template string
	start    string
	timeout  time.Duration
}

func newEndpointStage(node *pipeline.Node, options estimate.Options) (pipeline.Stage, error) {
	e := endpointStage{stage: stage{options: options, walk: true}, template: node.Text("endpoint"), start: node.Text("start")}
	var err error
	if e.timeout, err = time.ParseDuration(node.Text("timeout")); err != nil {
		return pipeline.Stage{}, node.Errorf("timeout", "%v", err)
	}
	switch err := checkTemplate(e.template); {
	case err != nil:
		return pipeline.Stage{}, node.Errorf("endpoint", "endpoint %v, as in https://example.org/facets/%s", err, placeholder)
	case len(node.Inputs) > 0:
		return pipeline.Stage{}, node.Errorf("endpoint", "give from or endpoint, not both")
	case node.Has("method") && node.Text("method") != "walk":
		return pipeline.Stage{}, node.Errorf("method", "only method walk can sample an endpoint; color needs the whole complex")
	case e.start == "":
		return pipeline.Stage{}, node.Errorf("endpoint", "endpoint needs start, the label of a vertex to begin at")
	}
	return pipeline.Stage{Run: e.run}, nil
}

func (e endpointStage) run(ctx context.Context, job *pipeline.Job) error {
	service := newEndpoint(e.template, e.options.Samples, e.timeout, job.Noticef)
	defer service.close()
	explored, err := estimate.Explore(ctx, parallel.Pool(job.Resources), service.facetsContaining, e.start, e.options)
	switch {
	case errors.Is(err, estimate.ErrIsolatedStart):
		return fmt.Errorf("%w, or the endpoint does not know it: check endpoint, or choose another start", err)
	case errors.Is(err, estimate.ErrBudgetSpent):
		return fmt.Errorf("%w on retries before the walk could measure anything: raise samples or timeout", err)
	case err != nil:
		return err
	}
	job.Noticef("made %d of at most %d requests", service.requests, e.options.Samples)
	if explored.EmptyReplies > 0 {
		job.Noticef("%d replies were empty; the shares leave those vertices out", explored.EmptyReplies)
	}
	return e.emit(ctx, job, explored.Batches)
}
