package main

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// newPipeline checks a config against the built-in stages.
func newPipeline(config *pipeline.Config) (*pipeline.Pipeline, error) {
	return pipeline.New(config, stages.All())
}

// loadPipeline reads a pipeline file and checks it. An output that is not empty replaces the file's own.
func loadPipeline(path, output string) (*pipeline.Config, *pipeline.Pipeline, error) {
	config, err := pipeline.Load(path)
	if err != nil {
		return nil, nil, err
	}
	if output != "" {
		config.Output, err = fromWorkingDir(output)
		if err != nil {
			return nil, nil, err
		}
	}
	p, err := newPipeline(config)
	return config, p, err
}

// fromWorkingDir keeps a path given on the command line from being read as relative to the pipeline file.
func fromWorkingDir(path string) (string, error) {
	if strings.Contains(path, "://") {
		return path, nil
	}
	return filepath.Abs(path)
}

func completePipeline(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
}
