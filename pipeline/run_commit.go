package pipeline

import (
	"context"
	"regexp"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// commit describes the epoch whose files have been written, and makes it exist.
func (r *run) commit(ctx context.Context, files *lake.Epoch, recomputable bool) error {
	if err := r.labels.Write(files, recomputable); err != nil {
		return err
	}
	commit := &lake.Commit{
		Pipeline: r.config.Name, Tables: []lake.Table{}, History: r.histories(),
		State: map[string][]lake.File{state.LabelsName: r.labels.Files},
	}
	for _, s := range r.stages {
		commit.Stages = append(commit.Stages, lake.Stage{
			ID: s.ID, Type: s.Type, From: s.written.From, Options: s.publicOptions(),
			Fingerprint: s.fingerprint, Cursor: s.cursor, Hints: s.hints,
		})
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
