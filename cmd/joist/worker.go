package main

import (
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

func workerCommand() *cobra.Command {
	var launcher launcher
	var stageIDs []string
	cmd := &cobra.Command{
		Use:   "worker PIPELINE.yaml",
		Short: "Do the stages' work for runs of a pipeline",
		Long: `Worker takes tasks from "joist run" of the same pipeline file, which must have
"nats: {url: ..., workers: true}". It serves one run after another until it is stopped, and may be
started and stopped at any time. It needs neither the input nor the lake, but writes its share of the
files if it finds the lake at the file's "output".`,
		Example: `  joist worker pipeline.yaml
  joist worker pipeline.yaml --stages supports,trussness --threads 16 --memory 60GB
  joist worker pipeline.yaml --metrics :9464 --log-format json`,
		Args:              argumentRange(1, 1),
		ValidArgsFunction: completePipeline,
		RunE: func(cmd *cobra.Command, args []string) error {
			config, p, err := loadPipeline(args[0], "")
			if err != nil {
				return err
			}
			observer, err := launcher.startObserver(cmd, config, true)
			if err != nil {
				return err
			}
			limits := launcher.options()
			return observer.Stop(p.Work(cmd.Context(), pipeline.WorkOptions{
				Threads: limits.Threads, Memory: limits.Memory, SoftMemory: limits.SoftMemory, Stages: stageIDs, Observe: observer.Observe,
			}))
		},
	}
	cmd.Flags().StringSliceVar(&stageIDs, "stages", nil, "Work only on the stages with these `ids` (default all)")
	launcher.addFlags(cmd)
	return cmd
}
