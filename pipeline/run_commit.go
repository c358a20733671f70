package pipeline

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// lock takes the lake for writing, and says so if its epochs are about to start expiring by default.
func (r *run) lock(ctx context.Context, output *lake.Lake) (*lake.Writer, error) {
	options := r.config.lakeOptions()
	options.Rebuild, options.Memory = r.options.Rebuild, r.options.Memory/8*writerEighths
	options.Notify = func(text string) { r.report(Event{Kind: Notice, Text: text}) }
	writer, err := output.LockWith(ctx, options)
	if err == nil && options.Grace && writer.Previous().Epoch > 0 && writer.Previous().ExpiringSince.IsZero() {
		options.Notify("version 2 keeps an older epoch for seven days, so those of this lake go seven days after its next commit; lake.keep_for: forever keeps them all")
	}
	return writer, err
}

// commit describes the epoch whose files have been written, and makes it exist.
func (r *run) commit(ctx context.Context, files *lake.Epoch, recomputable bool) error {
	if err := r.labels.Write(files, recomputable); err != nil {
		return err
	}
	commit := &lake.Commit{
		Pipeline: r.config.Name, Tables: []lake.Table{}, History: r.histories(),
		State: map[string][]lake.File{state.LabelsName: r.labels.Files},
	}
	for _, s := range slices.Backward(r.stages) {
		if extender := r.extenderOf(s); extender != nil {
			s.main().Files = extender.main().Files
		}
	}
	for _, s := range r.stages {
		commit.Stages = append(commit.Stages, lake.Stage{
			ID: s.ID, Type: s.Type, From: s.written.From, Options: s.publicOptions(),
			Fingerprint: s.fingerprint, Cursor: s.cursor, Hints: s.hints, Fallbacks: s.fallbacks, BackoffUntil: s.backoffUntil,
		})
		for job, index := range s.indexes {
			commit.State[s.indexName(job)] = index.Files
		}
		for _, out := range s.outputs {
			if out.save != SaveNothing {
				commit.Tables = append(commit.Tables, out.saved)
			}
			if !out.Transient {
				commit.State[out.Name] = out.Files
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return files.Commit(ctx, commit)
}

// publicOptions returns the options that are in force, without what may be secret: text that came from
// the environment, and the user and query of a URL.
func (n *Node) publicOptions() map[string]string {
	options := map[string]string{}
	for _, option := range n.spec.Options {
		text := strings.Join(n.List(option.Name), ", ")
		if template, fromEnvironment := n.written.templates[option.Name]; fromEnvironment && option.Kind == Text && len(option.Choices) == 0 {
			text = template
		}
		if strings.Contains(text, "://") {
			text = regexp.MustCompile(`(://)[^/]*@|\?.*`).ReplaceAllString(text, "$1")
		}
		if text != "" {
			options[option.Name] = text
		}
	}
	return options
}
