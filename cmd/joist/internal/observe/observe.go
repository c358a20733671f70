// Package observe shows the events of a run or a worker: as progress for people or as a JSON log for
// programs, and on request as Prometheus metrics with health checks.
//
// An Observer does its work on the caller's goroutine, and takes one event at a time, as package pipeline
// sends them. The log's messages and fields, and the metrics' names and labels, are promises to users;
// docs/monitoring.md lists them.
package observe

import (
	"context"
	"errors"
	"io"
	"log/slog"

	"github.com/joistflow/joist/pipeline"
)

// Options says where events go.
type Options struct {
	Out            io.Writer // for the progress or the log
	JSON           bool      // write the log, and no progress
	Quiet          bool      // write only warnings and errors
	MetricsAddress string    // empty for no metrics
	ShowCommits    bool      // whether the progress has a line for each commit
	ShowTasks      bool      // and for each task
}

// Observer passes events to the progress or the log, and to the metrics.
type Observer struct {
	progress *progress      // nil if there is a log
	log      *slog.Logger   // nil if there is progress
	metrics  *metricsServer // nil unless asked for
}

// Start returns an Observer, which the caller must stop. It fails only if it cannot listen at the
// address for metrics.
func Start(ctx context.Context, config *pipeline.Config, options Options) (*Observer, error) {
	o := &Observer{}
	if options.JSON {
		o.log = newLog(options.Out, config.Name, options.Quiet)
	} else {
		o.progress = newProgress(config, options)
	}
	if options.MetricsAddress == "" {
		return o, nil
	}
	metrics, err := serveMetrics(ctx, options.MetricsAddress, config)
	if err != nil {
		return nil, err
	}
	o.metrics = metrics
	o.Observe(pipeline.Event{Kind: pipeline.Notice, Text: "metrics are at http://" + metrics.address + "/metrics"})
	return o, nil
}

// Observe takes one event.
func (o *Observer) Observe(event pipeline.Event) {
	if o.metrics != nil {
		o.metrics.observe(event)
	}
	if o.log != nil {
		logEvent(o.log, event)
	} else {
		o.progress.observe(event)
	}
}

// Stop closes the metrics' port and clears the progress bars. It logs the error that ended the run, if
// there is one, and returns it.
func (o *Observer) Stop(err error) error {
	if o.metrics != nil {
		o.metrics.stop()
	}
	if o.progress != nil {
		o.progress.stopBars()
	} else if err != nil && !errors.Is(err, context.Canceled) {
		o.log.Error("failed", "text", err.Error())
	}
	return err
}
