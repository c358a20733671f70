package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// analysis is what the one-word commands share: each builds an ordinary pipeline, and prints its result.
type analysis struct {
	printFlags
	launcher    launcher
	output      string
	report      string
	printConfig bool
	ingest      map[string]any
}

func newAnalysis(cmd *cobra.Command) *analysis {
	a := &analysis{}
	cmd.Flags().SortFlags = false
	a.addFlags(cmd)
	cmd.Flags().StringVarP(&a.output, "output", "o", "", "Also save the tables in this lake")
	cmd.Flags().StringVar(&a.report, "report", "", "Also draw the results in this HTML file")
	cmd.Flags().BoolVar(&a.printConfig, "print-config", false, "Print the pipeline file that does the same, and stop")
	a.ingest = ingestFlags(cmd)
	a.launcher.addFlags(cmd)
	return a
}

// stage describes a stage of a one-word command.
func stage(id, stageType string, options map[string]any, from ...string) pipeline.StageConfig {
	return pipeline.StageConfig{ID: id, Type: stageType, From: from, Options: options}
}

// saved marks a stage whose table is wanted although another stage reads it.
func saved(stage pipeline.StageConfig) pipeline.StageConfig {
	stage.Save = pipeline.SaveWhole
	return stage
}

// run runs the stages, passes the saved tables' rows to take, and then calls finish.
func (a *analysis) run(chain []pipeline.StageConfig, take func(pipeline.Result) error, finish func() error) error {
	config := &pipeline.Config{Name: a.cmd.Name(), Output: a.output, Stages: chain}
	wantsReport := a.cmd.Flags().Changed("report")
	if a.printConfig && wantsReport {
		return usageErrorf("--print-config runs nothing, so there is nothing for --report to draw; leave one of them out")
	}
	if a.printConfig {
		if _, err := newPipeline(config); err != nil {
			return err
		}
		config.Output = cmp.Or(config.Output, "lake")
		_, err := fmt.Fprint(a.cmd.OutOrStdout(), config.YAML())
		return err
	}
	if wantsReport {
		return a.runAndReport(config, take, finish)
	}
	if err := a.launcher.launch(a.cmd, config, take); err != nil {
		return err
	}
	return finish()
}

// print runs the stages, and prints one table as the flags say.
func (a *analysis) print(chain []pipeline.StageConfig, table string) error {
	printer := a.newPrinter(a.cmd.OutOrStdout())
	return a.run(chain, func(result pipeline.Result) error {
		if result.Name != table {
			return nil
		}
		return printer.Add(result.Rows)
	}, printer.Finish)
}

// collect runs the stages, and passes their saved tables, whole and by name, to finish.
func (a *analysis) collect(chain []pipeline.StageConfig, finish func(map[string]*schemas.Table) error) error {
	tables := map[string]*schemas.Table{}
	return a.run(chain, func(result pipeline.Result) error {
		if table, begun := tables[result.Name]; begun {
			table.AppendRows(result.Rows, 0, result.Rows.Len())
		} else {
			tables[result.Name] = result.Rows
		}
		return nil
	}, func() error { return finish(tables) })
}

// printTable prints a whole table as the flags say.
func (a *analysis) printTable(table *schemas.Table) error {
	printer := a.newPrinter(a.cmd.OutOrStdout())
	return cmp.Or(printer.Add(table), printer.Finish())
}
