package pipeline

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// history is what a run knows of a source's history. Each table is its saved files, and then the rows
// that wait for the next commit.
type history struct {
	tables        []*output
	begun         bool
	expiredBefore *int64
}

func newHistory(node *Node, hasLake bool) (h history) {
	for _, schema := range node.stage.History {
		table := state.NewTable(lake.HistoryName(node.ID, schema.Name), schema, nil)
		table.Transient = hasLake // otherwise the run itself must hold the rows
		h.tables = append(h.tables, &output{Table: table, saved: lake.Table{Name: table.Name, Stage: node.ID, Schema: schema, Files: []lake.File{}}})
	}
	return h
}

// resumeSources gives each source its last cursor and its history, whatever has become of its state. It
// keeps the history of a source that has left the pipeline.
func (r *run) resumeSources(ctx context.Context, commit *lake.Commit) error {
	for _, s := range r.stages {
		if record, found := stageRecord(commit, s.ID); found && record.Type == s.Type && s.stage.Poll != nil {
			s.cursor, s.optionsChanged = record.Cursor, record.Fingerprint != s.fingerprint
			maps.Copy(s.hints, record.Hints)
		}
	}
	for _, kept := range commit.History {
		at := slices.IndexFunc(r.stages, func(s *stageRun) bool { return s.ID == kept.Stage && s.stage.Poll != nil })
		record, wasInPipeline := stageRecord(commit, kept.Stage)
		wasInPipeline = wasInPipeline && kept.Cursor == nil
		if wasInPipeline {
			kept.Cursor = record.Cursor
		}
		if at < 0 {
			r.orphans = append(r.orphans, kept)
			if wasInPipeline {
				r.report(Event{Kind: Notice, Text: fmt.Sprintf("the pipeline has no source %s any more; its history stays in the lake "+
					"for a source with that id, until a run with --rebuild", kept.Stage)})
			}
			continue
		}
		s := r.stages[at]
		s.cursor, s.optionsChanged = kept.Cursor, s.optionsChanged || !wasInPipeline
		s.history.begun, s.history.expiredBefore = true, kept.ExpiredBefore
		r.reconfigured = r.reconfigured || len(s.history.tables) == 0
		if err := r.resumeHistory(ctx, s, kept); err != nil {
			return err
		}
	}
	return nil
}

func stageRecord(commit *lake.Commit, id string) (lake.Stage, bool) {
	at := slices.IndexFunc(commit.Stages, func(stage lake.Stage) bool { return stage.ID == id })
	if at < 0 {
		return lake.Stage{}, false
	}
	return commit.Stages[at], true
}

func (r *run) resumeHistory(ctx context.Context, s *stageRun, kept lake.History) error {
	for _, out := range s.history.tables {
		if at := slices.IndexFunc(kept.Tables, func(table lake.Table) bool { return table.Name == out.Name }); at >= 0 {
			out.saved = kept.Tables[at]
		}
		if err := r.noticeDamage(s, explainDamage(r.writer.CheckPresent(ctx, out.saved))); err != nil {
			return err
		}
	}
	return nil
}

func explainDamage(err error) error {
	if !errors.Is(err, schemas.ErrDamaged) {
		return err
	}
	return fmt.Errorf("%w; it is part of the history, which cannot be made again: restore it from a backup, "+
		"or start from the input that is there now with --rebuild", err)
}

// noticeDamage lets a run go on with a damaged history, as long as nothing must be made from it.
func (r *run) noticeDamage(s *stageRun, err error) error {
	if !errors.Is(err, schemas.ErrDamaged) {
		return err
	}
	r.report(Event{Kind: Notice, Stage: s.ID, Text: err.Error()})
	return nil
}

// accept appends what a poll has emitted, or after a restart puts it in the place of all else.
func (h *history) accept(got transfer.Rows, restart bool) {
	h.begun = len(h.tables) > 0
	for _, out := range h.tables {
		if restart {
			out.saved.Files, out.saved.Rows = []lake.File{}, 0
			clear(out.Parts)
		}
		if rows := got[out.Name][0]; rows.Len() > 0 {
			out.Apply(state.Key{}, rows)
		}
		delete(got, out.Name)
	}
}

func (r *run) readHistory(ctx context.Context, out *output) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		if len(out.saved.Files) > 0 {
			for batch, err := range r.writer.Read(ctx, out.saved) {
				if !yield(batch, explainDamage(err)) || err != nil {
					return
				}
			}
		}
		allRows(out.Table).Batches(out.Schema, r.labels.Labels())(yield)
	}
}

// saveHistory writes the rows that wait for this epoch's commit.
func (r *run) saveHistory(ctx context.Context, out *output, files *lake.Epoch) error {
	rows, labels := out.Parts[state.Key{}], r.labels.Labels()
	if rows.Len() == 0 {
		return nil
	}
	defer r.release(out)
	ranks := sync.OnceValue(func() []uint32 { return r.labels.Ranks(len(labels)) })
	file, err := files.WritePart(ctx, out.saved, 0, rows.Batches(out.Schema, labels), ranks)
	out.saved.Files, out.saved.Rows = append(slices.Clip(out.saved.Files), file), out.saved.Rows+file.Rows
	return err
}

// histories describes them for a commit.
func (r *run) histories() []lake.History {
	all := slices.Clone(r.orphans)
	for _, s := range r.stages {
		kept := lake.History{Stage: s.ID, ExpiredBefore: s.history.expiredBefore}
		for _, out := range s.history.tables {
			kept.Tables = append(kept.Tables, out.saved)
		}
		if len(kept.Tables) > 0 {
			all = append(all, kept)
		}
	}
	return all
}
