package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// resume takes up the state of each stage that the lake's newest commit has with the same options.
// The others stay stale, and are computed again.
func (r *run) resume(ctx context.Context) error {
	commit := r.writer.Previous()
	r.epoch = commit.Epoch + 1
	if r.options.Rebuild {
		return nil
	}
	if err := r.resumeSources(ctx, commit); err != nil {
		return err
	}
	resumable := func(s *stageRun) bool { return s.recordIn(commit) != nil }
	if chain, stored := commit.State[state.LabelsName]; stored && slices.ContainsFunc(r.stages, resumable) {
		if err := r.labels.Read(ctx, r.writer.Lake, chain, r.admitLabels); err != nil {
			return r.tolerateCorruption(err, "", "computing everything")
		}
		// Readers first: one that is stale needs its input whole, and a transient input never is.
		for _, s := range slices.Backward(r.stages) {
			staleReader := slices.ContainsFunc(s.Readers, func(reader *Node) bool { return r.stageOf(reader).stale })
			if resumable(s) && (!s.main().Transient || !staleReader) {
				if err := r.resumeStage(ctx, s, commit); err != nil {
					return err
				}
			}
		}
	}
	saved := 0
	for _, s := range r.stages {
		for _, out := range s.outputs {
			if out.save != SaveNothing {
				saved++
				r.reconfigured = r.reconfigured || out.saved.Files == nil
			}
		}
	}
	r.reconfigured = r.reconfigured || r.writer.DeltaToggled() || saved != len(commit.Tables) || len(r.stages) != len(commit.Stages)
	return r.compactStored()
}

func (s *stageRun) recordIn(commit *lake.Commit) *lake.Stage {
	at := slices.IndexFunc(commit.Stages, func(old lake.Stage) bool { return old.ID == s.ID && old.Fingerprint == s.fingerprint })
	if at < 0 {
		return nil
	}
	return &commit.Stages[at]
}

func (r *run) resumeStage(ctx context.Context, s *stageRun, commit *lake.Commit) error {
	for _, out := range s.outputs {
		var err error
		chain, stored := commit.State[out.Name]
		if out.Transient {
			out.Parts[state.Key{}] = batches.Rows{}
		} else if same := r.loadedFrom(chain); same != nil {
			out.Files, out.Parts = chain, maps.Clone(same.Parts)
		} else if stored {
			err = out.Read(ctx, r.writer.Lake, chain, r.spool)
		}
		if err != nil || !stored && !out.Transient {
			for _, out := range s.outputs {
				out.Files, out.saved = nil, lake.Table{}
				clear(out.Parts)
			}
			return r.tolerateCorruption(err, s.ID, "computing this stage")
		}
		if table, found := commit.Table(out.Name); found && out.save != SaveNothing && table.Changes == (out.save == SaveChanges) {
			out.saved = table
			if err := r.verifySaved(ctx, s, out); err != nil {
				return err
			}
		}
	}
	record := s.recordIn(commit)
	s.stale, s.cursor = false, record.Cursor
	maps.Copy(s.hints, record.Hints)
	s.fallbacks, s.backoffUntil = record.Fallbacks, record.BackoffUntil
	s.resumeIndexes(commit)
	return nil
}

// loadedFrom returns a table that has been read from a chain of state files, or nil. See Stage.Extends.
func (r *run) loadedFrom(chain []lake.File) *state.Table {
	for _, table := range r.tables() {
		if len(chain) > 0 && slices.Equal(table.Files, chain) {
			return table
		}
	}
	return nil
}

// tolerateCorruption turns an error about damaged state into a notice, since state can be computed again.
func (r *run) tolerateCorruption(err error, stage, remedy string) error {
	if !errors.Is(err, schemas.ErrDamaged) {
		return err
	}
	r.report(Event{Kind: Notice, Stage: stage, Text: fmt.Sprintf("%v; %s again", err, remedy)})
	return nil
}
