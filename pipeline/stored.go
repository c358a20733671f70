package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// Stored is what a source has emitted before, in this run or in earlier ones.
type Stored struct {
	// Stale says that the source's tables are empty, because it is new, its state is lost, or its options
	// have changed. PollRequest.Cursor is then nil, and the poll restarts.
	Stale bool
	// Reconfigured says that the options have changed.
	Reconfigured bool
	// Cursor and Hints are those of the last poll, even if the source is stale.
	Cursor json.RawMessage
	Hints  map[string]string
	// HasHistory says that the tables of Stage.History cover all that was read up to Cursor.
	HasHistory bool
	// Transient says that only sliding windows read the main table, so that its rows are not kept. The
	// history then loses rows whose time is before ExpiredBefore, which is nil until it has.
	Transient     bool
	ExpiredBefore *int64

	run   *run
	stage *stageRun
}

func (r *run) stored(s *stageRun) *Stored {
	return &Stored{
		Stale: s.stale, Reconfigured: s.stale && s.optionsChanged, Cursor: s.cursor, Hints: maps.Clone(s.hints),
		HasHistory: s.history.begun, Transient: s.main().Transient, ExpiredBefore: s.history.expiredBefore, run: r, stage: s,
	}
}

// Rows yields the rows of one of the source's tables, each batch valid until the next. For a transient
// table it yields those that the windows held at the last commit. If the rows are lost, the error is
// schemas.ErrDamaged. The schema may end in the column of Stage.AddsText.
func (s *Stored) Rows(ctx context.Context, schema schemas.Schema) iter.Seq2[*schemas.Table, error] {
	r := s.run
	for _, out := range s.stage.history.tables {
		if out.Schema.Equal(schema) {
			return r.readHistory(ctx, out)
		}
	}
	at := slices.IndexFunc(s.stage.outputs, func(out *output) bool { return out.Schema.Equal(schema) || out.partitionedSchema().Equal(schema) })
	if at >= 0 && !s.Stale && !s.stage.outputs[at].Transient {
		out := s.stage.outputs[at]
		return out.rangeBatches(out.allRanges(), schema, r.labels.Labels())
	}
	return func(yield func(*schemas.Table, error) bool) {
		rows, err := r.committedRows(ctx, s.stage, schema)
		if err != nil {
			yield(nil, err)
			return
		}
		rows(yield)
	}
}

// RetractableBefore is the time from which rows may not be retracted. Such a row could be the newest of a
// sliding window whose input is transient, and the window cannot move back. The source must restart instead.
func (s *Stored) RetractableBefore() (int64, error) { return s.run.earliestWatermark(s.stage) }

func (r *run) earliestWatermark(s *stageRun) (int64, error) {
	earliest := int64(math.MaxInt64)
	if s.stage.Expires && s.inputs[0].main().Transient {
		earliest = math.MinInt64
		for batch, err := range allRows(s.main().Table).Batches(s.main().Schema, nil, "time") {
			if err != nil {
				return 0, err
			}
			if times := batch.Column("time"); times != nil && times.Len() > 0 {
				earliest = max(earliest, slices.Max(times.Ints))
			}
		}
	}
	for _, reader := range s.Readers {
		watermark, err := r.earliestWatermark(r.stageOf(reader))
		if err != nil {
			return 0, err
		}
		earliest = min(earliest, watermark)
	}
	return earliest, nil
}

func allRows(table *state.Table) batches.Rows {
	var parts []batches.Rows
	for _, key := range state.SortedKeys(table.Parts) {
		parts = append(parts, table.Parts[key])
	}
	return batches.Union(parts...)
}

// committedRows reads a source's table from the newest commit, whatever options it was made with.
func (r *run) committedRows(ctx context.Context, s *stageRun, schema schemas.Schema) (iter.Seq2[*schemas.Table, error], error) {
	if r.writer == nil {
		return batches.Rows{}.Batches(schema, nil), nil
	}
	commit, name := r.writer.Previous(), s.ID
	found := &output{Table: state.NewTable(name, s.main().Schema, s.main().Columns)}
	if schema.Name != found.Schema.Name {
		name += "_" + schema.Name
		found.Schema = schema
	}
	holders := nearestStates(commit, name)
	if len(holders) == 0 { // the commit has no such table, so nothing of it is lost
		return batches.Rows{}.Batches(schema, nil), nil
	}
	labels := state.NewLabels()
	err := labels.Read(ctx, r.writer.Lake, commit.State[state.LabelsName], r.admitLabels)
	for _, holder := range holders {
		table := state.NewTable(holder, found.Schema, nil)
		if err == nil {
			err = table.Read(ctx, r.writer.Lake, commit.State[holder], r.spool)
		}
		for key, rows := range table.Parts {
			if err == nil {
				var more batches.Rows // two windows may hold the same row
				more, err = batches.Diff(r.spool, found.Schema, found.Parts[key], rows)
				found.Parts[key] = batches.Union(found.Parts[key], batches.Rows{Added: more.Added})
			}
		}
	}
	if saved, isSaved := commit.Table(name); err != nil && isSaved {
		return r.writer.Read(ctx, saved), nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the stored rows of %s: %w", name, err)
	}
	return found.rangeBatches(found.allRanges(), schema, labels.Labels()), nil
}

// nearestStates returns the table itself if a commit has its state, and otherwise the first tables after
// it that do, which are sliding windows.
func nearestStates(commit *lake.Commit, name string) (names []string) {
	if _, stored := commit.State[name]; stored {
		return []string{name}
	}
	for _, stage := range commit.Stages {
		if slices.Equal(stage.From, []string{name}) {
			names = append(names, nearestStates(commit, stage.ID)...)
		}
	}
	return names
}
