package main

import (
	"cmp"
	"context"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/observe"
	"github.com/joistflow/joist/pipeline"
)

// launcher holds the flags of every command that runs a pipeline.
type launcher struct {
	threads   nonNegativeInt
	memory    byteSize
	quiet     bool
	follow    bool
	rebuild   bool
	forget    string // a file's path
	logFormat string
	metrics   string // an address
	// temporaryLake is set if the lake lasts only until a report is written. Its commits are then not shown.
	temporaryLake bool
}

const (
	logText = "text"
	logJSON = "json"
)

func (l *launcher) addFlags(cmd *cobra.Command) {
	cmd.Flags().Var(&l.threads, "threads", "Threads to use (default all cores)")
	cmd.Flags().Var(&l.memory, "memory", "Memory budget, such as 4GB (default 90% of the container's or machine's)")
	cmd.Flags().BoolVarP(&l.quiet, "quiet", "q", false, "Leave out progress and timings")
	// The one-word commands end too soon for anyone to monitor them.
	if strings.Contains(cmd.Use, "PIPELINE") {
		addChoice(cmd, &l.logFormat, "log-format", "How to write to standard error", logText, logJSON)
		cmd.Flags().StringVar(&l.metrics, "metrics", "", "Serve /metrics, /healthz and /readyz at this `address`, such as localhost:9464")
	}
}

// options returns the limits that the flags set, and applies them to the Go runtime.
func (l *launcher) options() pipeline.RunOptions {
	if l.threads > 0 && int(l.threads) < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(int(l.threads))
	}
	budget := cmp.Or(int64(l.memory), machineMemory()/10*9)
	limitHeap(budget, l.memory > 0)
	releaseCode()
	return pipeline.RunOptions{
		Threads: int(l.threads), Memory: budget, SoftMemory: l.memory == 0, Follow: l.follow, Rebuild: l.rebuild, Forget: l.forget,
	}
}

func (l *launcher) startObserver(cmd *cobra.Command, config *pipeline.Config, isWorker bool) (*observe.Observer, error) {
	observer, err := observe.Start(cmd.Context(), config, observe.Options{
		Out: cmd.ErrOrStderr(), JSON: l.logFormat == logJSON, Quiet: l.quiet, MetricsAddress: l.metrics,
		ShowCommits: config.Output != "" && !l.temporaryLake,
		ShowTasks:   isWorker, // a worker has nothing else to show
	})
	if err != nil {
		return nil, usageErrorf("--metrics: %w; give a free address, such as localhost:9464", err)
	}
	return observer, nil
}

// launch builds a pipeline and runs it.
func (l *launcher) launch(cmd *cobra.Command, config *pipeline.Config, take func(pipeline.Result) error) error {
	p, err := newPipeline(config)
	if err != nil {
		return err
	}
	return l.run(cmd, config, p, take)
}

// run runs a pipeline with progress on standard error, and passes the saved tables' rows to take, if that
// is not nil.
func (l *launcher) run(cmd *cobra.Command, config *pipeline.Config, p *pipeline.Pipeline, take func(pipeline.Result) error) error {
	observer, err := l.startObserver(cmd, config, false)
	if err != nil {
		return err
	}
	options := l.options()
	if options.SoftMemory && !options.Follow { // huge pages are slow to give memory back
		go adviseHugePages(cmd.Context())
	}
	options.Observe = observer.Observe
	if take == nil {
		return observer.Stop(p.Run(cmd.Context(), options))
	}

	ctx, cancel := context.WithCancelCause(cmd.Context())
	defer cancel(nil)
	results, outcome := make(chan pipeline.Result, 1), make(chan error, 1)
	options.Results = results
	go func() { outcome <- p.Run(ctx, options) }()
	for result := range results {
		if err == nil {
			err = take(result)
			if err != nil {
				cancel(err)
			}
		}
	}
	return observer.Stop(cmp.Or(<-outcome, err))
}
