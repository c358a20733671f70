package observe

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

// metricsServer serves metrics and health checks over HTTP.
type metricsServer struct {
	server    *http.Server
	address   string
	connected atomic.Bool

	epoch, committedAt, workers *prometheus.GaugeVec
	backlog, gaps, missed       *prometheus.GaugeVec
	stageRows, rejects          *prometheus.GaugeVec
	published                   *prometheus.GaugeVec
	inputRows, stageSeconds     *prometheus.CounterVec
	tasks, taskSeconds, retries *prometheus.CounterVec
	epochSeconds                prometheus.Histogram
}

func serveMetrics(ctx context.Context, address string, config *pipeline.Config) (*metricsServer, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	m := &metricsServer{address: listener.Addr().String()}
	m.connected.Store(config.NATS.URL == "")
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.declare(promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"pipeline": render.Printable(config.Name)}, registry)))

	for _, stage := range config.Stages {
		if stage.Type == "ingest" { // an alert on a rise needs the zero before it
			m.observe(pipeline.Event{Kind: pipeline.Polled, Stage: stage.ID})
			m.observe(pipeline.Event{Kind: pipeline.Rejected, Stage: stage.ID})
		}
	}

	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if m.connected.Load() {
			fmt.Fprintln(w, "ok")
		} else {
			http.Error(w, "not connected to NATS", http.StatusServiceUnavailable)
		}
	})
	m.server = &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = m.server.Serve(listener) }() // until stop
	return m, nil
}

// declare uses vectors even where there is no label, so that a metric is absent until it has a value.
func (m *metricsServer) declare(factory promauto.Factory) {
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return factory.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m.epoch = gauge("joist_epoch", "The newest committed epoch.")
	m.committedAt = gauge("joist_last_commit_timestamp_seconds", "When the lake's newest epoch was committed.")
	m.workers = gauge("joist_workers", "Workers in the run; a worker counts only itself.")
	m.stageRows = gauge("joist_stage_rows", "Rows in a stage's main table.", "stage")
	m.rejects = gauge("joist_rejected_rows", "Rows in a stage's table of rejects.", "stage")
	m.backlog = gauge("joist_source_backlog", "Input that a source has yet to read: messages of a subject, or bytes of files.", "stage")
	m.gaps = gauge("joist_source_gaps", "Times that a source's input was lost unread, or may have been, in the life of the lake.", "stage")
	m.missed = gauge("joist_source_missed_messages", "Messages that those gaps certainly held.", "stage")
	m.published = gauge("joist_published_epoch", "The newest epoch that this process has published.", "stage")
	m.inputRows = counter("joist_input_rows_total", "Input rows committed.")
	m.stageSeconds = counter("joist_stage_seconds_total", "Time that a stage has taken.", "stage")
	m.tasks = counter("joist_tasks_total", "Tasks done by workers.", "stage")
	m.taskSeconds = counter("joist_task_seconds_total", "Time that workers spent on those tasks.", "stage")
	m.retries = counter("joist_task_retries_total", "Attempts at a task that came to nothing.", "stage")
	m.epochSeconds = factory.NewHistogram(prometheus.HistogramOpts{
		Name: "joist_epoch_seconds", Help: "Time from reading an epoch's input to its commit.", Buckets: prometheus.ExponentialBuckets(0.01, 4, 10),
	})
	factory.NewGaugeFunc(prometheus.GaugeOpts{Name: "joist_nats_connected", Help: "1 while NATS can be reached."}, func() float64 {
		if m.connected.Load() {
			return 1
		}
		return 0
	})
}

func (m *metricsServer) observe(event pipeline.Event) {
	switch event.Kind {
	case pipeline.Connected, pipeline.Disconnected:
		m.connected.Store(event.Kind == pipeline.Connected)
	case pipeline.Computed, pipeline.Updated, pipeline.Unchanged:
		m.stageRows.WithLabelValues(event.Stage).Set(float64(event.Rows))
		m.stageSeconds.WithLabelValues(event.Stage).Add(event.Elapsed.Seconds())
	case pipeline.Committed:
		m.epoch.WithLabelValues().Set(float64(event.Epoch))
		m.committedAt.WithLabelValues().SetToCurrentTime()
		m.inputRows.WithLabelValues().Add(float64(event.Rows))
		m.epochSeconds.Observe(event.Elapsed.Seconds())
	case pipeline.Resumed:
		m.epoch.WithLabelValues().Set(float64(event.Epoch))
		m.committedAt.WithLabelValues().Set(float64(event.Time.UnixMilli()) / 1000)
	case pipeline.Polled:
		m.backlog.WithLabelValues(event.Stage).Set(float64(event.Backlog))
		m.gaps.WithLabelValues(event.Stage).Set(float64(event.Gaps))
		m.missed.WithLabelValues(event.Stage).Set(float64(event.Missed))
	case pipeline.Rejected:
		m.rejects.WithLabelValues(event.Stage).Set(float64(event.Rows))
	case pipeline.Published:
		m.published.WithLabelValues(event.Stage).Set(float64(event.Epoch))
		m.stageSeconds.WithLabelValues(event.Stage).Add(event.Elapsed.Seconds())
	case pipeline.UpToDate:
		m.epoch.WithLabelValues().Set(float64(event.Epoch))
	case pipeline.Staffed:
		m.workers.WithLabelValues().Set(float64(event.Total))
	case pipeline.TaskDone:
		m.tasks.WithLabelValues(event.Stage).Inc()
		m.taskSeconds.WithLabelValues(event.Stage).Add(event.Elapsed.Seconds())
	case pipeline.TaskRetried:
		m.retries.WithLabelValues(event.Stage).Inc()
	}
}

func (m *metricsServer) stop() { _ = m.server.Close() }
