package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/joistflow/joist/pipeline"
)

// runAndReport runs a one-word command whose report is wanted too. A report is made from a lake, so
// without --output it writes a temporary one.
func (a *analysis) runAndReport(config *pipeline.Config, take func(pipeline.Result) error, finish func() error) error {
	if _, err := checkReportFile(a.report); err != nil {
		return err
	}
	if config.Output == "" {
		scratch, err := os.MkdirTemp("", "joist-report-")
		if err != nil {
			return fmt.Errorf("make a scratch folder: %w; set TMPDIR, or give --output", err)
		}
		defer func() { _ = os.RemoveAll(scratch) }()
		config.Output, a.launcher.temporaryLake = scratch, true
	}
	added := addReportStages(config, a.launcher.memory > 0)
	err := a.launcher.launch(a.cmd, config, func(result pipeline.Result) error {
		if slices.Contains(added, result.Name) {
			return nil
		}
		return take(result)
	})
	if err != nil {
		return err
	}
	shown, err := readReport(a.cmd.Context(), config.Output, 0)
	if err != nil {
		return err
	}
	if err := writePage(shown, a.report); err != nil {
		return err
	}
	if !a.launcher.quiet {
		printNotice(a.cmd, "wrote %s", a.report)
	}
	return finish()
}

// addReportStages adds the stages that every report shows: a summary of the data, and the communities
// of each peel that allows them. It returns the names of the new tables. Under a budget it adds no describe
// stage, whose index of the complex could get the whole run refused.
func addReportStages(config *pipeline.Config, budgeted bool) (added []string) {
	if first := &config.Stages[0]; first.Type == "ingest" && first.Save == "" &&
		!slices.ContainsFunc(config.Stages, func(s pipeline.StageConfig) bool { return s.Type == "reduce" }) {
		first.Save, added = pipeline.SaveWhole, append(added, first.ID) // without a complex there are no stats
	}
	for _, input := range config.Stages {
		for _, wanted := range []struct{ after, stageType, id string }{
			{"reduce", "stats", "stats"}, {"reduce", "describe", "details"}, {"peel", "communities", "communities"},
		} {
			isThere := func(s pipeline.StageConfig) bool {
				return s.Type == wanted.stageType && s.ID != summitsID && slices.Contains(s.From, input.ID)
			}
			if input.Type != wanted.after || budgeted && wanted.stageType == "describe" || slices.ContainsFunc(config.Stages, isThere) {
				continue
			}
			prefix := input.ID[:strings.LastIndex(input.ID, "_")+1] // which tells several inputs apart
			longer := *config
			longer.Stages = append(slices.Clip(config.Stages), stage(prefix+wanted.id, wanted.stageType, nil, input.ID))
			if _, err := newPipeline(&longer); err == nil {
				config.Stages, added = longer.Stages, append(added, prefix+wanted.id)
			}
		}
	}
	return added
}
