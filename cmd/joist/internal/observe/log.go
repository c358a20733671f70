package observe

import (
	"context"
	"io"
	"log/slog"

	"github.com/joistflow/joist/pipeline"
)

func newLog(out io.Writer, pipelineName string, quiet bool) *slog.Logger {
	options := &slog.HandlerOptions{}
	if quiet {
		options.Level = slog.LevelWarn
	}
	return slog.New(slog.NewJSONHandler(out, options)).With("pipeline", pipelineName)
}

// logEvent writes a line whose message is the event's kind. Progress is too frequent to log, and levels
// are for the metrics.
func logEvent(log *slog.Logger, event pipeline.Event) {
	level, fields := slog.LevelInfo, []slog.Attr{}
	if event.Epoch != 0 {
		fields = append(fields, slog.Int64("epoch", event.Epoch))
	}
	if event.Stage != "" {
		fields = append(fields, slog.String("stage", event.Stage))
	}
	if event.Text != "" {
		fields = append(fields, slog.String("text", event.Text))
	}
	seconds := slog.Float64("seconds", event.Elapsed.Seconds())
	switch event.Kind {
	case pipeline.Progress, pipeline.Resumed, pipeline.Polled, pipeline.Rejected:
		return
	case pipeline.Notice, pipeline.TaskRetried, pipeline.Disconnected:
		level = slog.LevelWarn
	case pipeline.Computed, pipeline.Updated, pipeline.Unchanged, pipeline.Committed, pipeline.Published:
		fields = append(fields, slog.Int64("rows", event.Rows), seconds)
	case pipeline.TaskDone:
		fields = append(fields, seconds)
	}
	log.LogAttrs(context.Background(), level, string(event.Kind), fields...)
}
