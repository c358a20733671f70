package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/cluster"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// writeTask has a worker write one file of an epoch. The task's input has a partition for each range or segment.
type writeTask struct {
	Staging lake.Staging
	// For a Parquet file: its table, which of the stage's outputs that is, and each range's change.
	Table   *lake.Table
	Output  int
	Changes []int64
	// For a state file, without their rows.
	Segments []state.Segment
}

// writeOutcome has a file, or else why the worker wrote none.
type writeOutcome struct {
	Staged *lake.Staged
	// Failure is empty if the worker has no way to the lake, which it need not have.
	Failure string
}

// stageOnWorker has a worker write a file whose rows are all in JetStream. It returns nil if that is left
// to this process.
func (r *run) stageOnWorker(ctx context.Context, s *stageRun, files *lake.Epoch, task writeTask, parts []state.Partition) (_ *lake.Staged, err error) {
	rows := 0
	for _, part := range parts {
		rows += part.Rows.Len()
	}
	if r.workers == nil || r.writesAlone.Load() || rows < minPartRows ||
		slices.ContainsFunc(parts, func(part state.Partition) bool { return !cluster.Stored(part.Rows) }) {
		return nil, nil
	}
	if task.Staging, err = files.Staging(ctx); err != nil {
		return nil, err
	}
	job := cluster.Job{Stage: s.ID, Epoch: r.epoch, Labels: r.labels.Labels(), Inputs: []cluster.Input{{Partitions: parts}}}
	if job.Write, err = json.Marshal(task); err != nil {
		return nil, err
	}
	result, err := r.workers.Run(ctx, job, false)
	if errors.Is(err, cluster.ErrUnserved) {
		return nil, nil
	}
	if err != nil {
		return nil, s.wrapError(state.Key{}, err)
	}
	var outcome writeOutcome
	if err := json.Unmarshal(result.Value, &outcome); err != nil {
		return nil, err
	}
	if outcome.Staged != nil {
		if err = files.Check(ctx, *outcome.Staged); err == nil {
			return outcome.Staged, nil
		}
		outcome.Failure = err.Error()
	}
	if first := r.writesAlone.CompareAndSwap(false, true); first && outcome.Failure != "" {
		r.report(Event{Kind: Notice, Stage: s.ID, Text: fmt.Sprintf("a worker could not write to the lake (%s), so this process writes it alone", outcome.Failure)})
	}
	return nil, ctx.Err()
}

func (r *run) stagePartOnWorker(ctx context.Context, s *stageRun, out *output, table lake.Table, ranges []rowRange, files *lake.Epoch) (*lake.Staged, error) {
	task, parts := writeTask{Table: &table, Output: slices.Index(s.outputs, out)}, make([]state.Partition, len(ranges))
	for i, own := range ranges {
		task.Changes, parts[i] = append(task.Changes, own.change), state.Partition{Key: own.key, Rows: own.rows}
	}
	return r.stageOnWorker(ctx, s, files, task, parts)
}

// saveState adds the epoch's changes to a table's state.
func (r *run) saveState(ctx context.Context, s *stageRun, out *output, files *lake.Epoch, recomputable bool) error {
	return out.Write(func(segments []state.Segment) (lake.File, error) {
		parts := make([]state.Partition, len(segments))
		for i, segment := range segments {
			parts[i].Rows = segment.Rows
		}
		staged, err := r.stageOnWorker(ctx, s, files, writeTask{Segments: segments}, parts)
		if err != nil {
			return lake.File{}, err
		}
		if staged != nil {
			return files.AddState(out.Name, recomputable, *staged), nil
		}
		return files.WriteState(out.Name, recomputable, func(w io.Writer) error { return state.WriteSegments(w, segments) })
	})
}

// Write does a writeTask. The lake is at the output of the worker's own pipeline file, as machines may mount it
// at different paths.
func (e executor) Write(ctx context.Context, attempt *cluster.Attempt, encoded []byte) ([]byte, error) {
	var task writeTask
	if err := json.Unmarshal(encoded, &task); err != nil {
		return nil, err
	}
	task.Staging.Memory = e.options.Memory / 8 * writerEighths
	var outcome writeOutcome
	if output, err := lake.Open(e.config.resolve(e.config.Output)); e.config.Output != "" && err == nil {
		var staged lake.Staged
		err = recoverPanic(func() (err error) {
			staged, err = task.stage(ctx, output, e.node(attempt), attempt)
			return err
		})
		if err == nil {
			outcome.Staged = &staged
		} else if !errors.Is(err, lake.ErrNotShared) {
			outcome.Failure = err.Error()
		}
	}
	return json.Marshal(outcome)
}

func (t writeTask) stage(ctx context.Context, output *lake.Lake, node *Node, attempt *cluster.Attempt) (lake.Staged, error) {
	parts := attempt.Inputs[0]
	if t.Table == nil {
		for i := range t.Segments {
			t.Segments[i].Rows = parts[i].Rows
		}
		return output.Stage(ctx, t.Staging, func(w io.Writer) error { return state.WriteSegments(w, t.Segments) })
	}
	ranges := make([]rowRange, len(parts))
	for i, part := range parts {
		ranges[i] = rowRange{key: part.Key, rows: part.Rows, change: t.Changes[i]}
	}
	rows := newOutput(node, t.Output).rangeBatches(ranges, t.Table.FileSchema(), attempt.Labels())
	return output.StagePart(ctx, t.Staging, *t.Table, rows, attempt.Ranks)
}
