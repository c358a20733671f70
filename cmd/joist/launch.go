package main

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// launcher holds the flags of every command that runs a pipeline.
type launcher struct {
	threads   natural
	memory    byteSize
	quiet     bool
	follow    bool
	logFormat string
	metrics   string // an address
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

// options applies the flags to the Go runtime too.
func (l *launcher) options() pipeline.RunOptions {
	if l.threads > 0 && int(l.threads) < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(int(l.threads))
	}
	budget := int64(l.memory)
	if budget == 0 {
		budget = machineMemory() / 10 * 9
	}
	if budget > 0 && os.Getenv("GOMEMLIMIT") == "" {
		const codeBytes = 48 << 20 // the program's own pages, which the collector does not count
		debug.SetMemoryLimit(max(budget-codeBytes, budget/2))
	}
	if os.Getenv("GOGC") == "" {
		// The heap is mostly arrays without pointers, so collecting twice as often costs little.
		debug.SetGCPercent(50)
	}
	return pipeline.RunOptions{Threads: int(l.threads), Memory: budget, Follow: l.follow}
}

// machineMemory is the container's limit or the machine's size, or zero if neither is known.
func machineMemory() int64 {
	system, _ := memlimit.FromSystem()
	if limit, err := memlimit.FromCgroup(); err == nil && (limit < system || system == 0) {
		return int64(limit)
	}
	return int64(system)
}

// launch runs a pipeline with progress on standard error, and passes the saved tables' rows to take, if
// that is not nil.
func (l *launcher) launch(cmd *cobra.Command, config *pipeline.Config, take func(pipeline.Result) error) error {
	p, err := pipeline.New(config, stages.All())
	if err != nil {
		return err
	}
	watch, err := l.watch(cmd, config, false)
	if err != nil {
		return err
	}
	options := l.options()
	options.Observe = watch.observe
	if take == nil {
		return watch.end(p.Run(cmd.Context(), options))
	}

	ctx, cancel := context.WithCancelCause(cmd.Context())
	defer cancel(nil)
	results, outcome := make(chan pipeline.Result, 1), make(chan error, 1)
	options.Results = results
	go func() { outcome <- p.Run(ctx, options) }()
	for result := range results {
		if err == nil {
			if err = take(result); err != nil {
				cancel(err)
			}
		}
	}
	return watch.end(cmp.Or(<-outcome, err))
}
