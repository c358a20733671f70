package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// indexName names a job's index in a commit's state. No table's name has a dot.
func (s *stageRun) indexName(job state.Key) string {
	name := s.ID + ".index"
	for _, value := range job[:len(s.jobColumns)] {
		name += fmt.Sprintf("_%d", value)
	}
	return name
}

// resumeIndexes notes the indexes that a commit has for the stage's jobs. They are read only when used.
func (s *stageRun) resumeIndexes(commit *lake.Commit) {
	for key := range s.main().Parts {
		job := key.Project(s.main().Columns, s.jobColumns)
		if files, stored := commit.State[s.indexName(job)]; stored {
			s.indexes[job] = &state.Index{Files: files}
		}
	}
}

// indexOf returns a job's index, which has no files if none is stored.
func (s *stageRun) indexOf(job state.Key) *state.Index {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	index := s.indexes[job]
	if index == nil {
		return &state.Index{}
	}
	s.openIndexes = append(s.openIndexes, index)
	return index
}

// dropIndex forgets the index of a job whose rows have changed.
func (s *stageRun) dropIndex(job state.Key) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.indexes, job)
}

// readIndex returns an index's arrays. If they cannot be read it says so, and the tracker is built anew.
func (r *run) readIndex(ctx context.Context, s *stageRun, index *state.Index, resources Resources) map[string][]byte {
	var bytes int64 // they are mapped, but an update may touch them all
	for _, file := range index.Files {
		bytes += file.Bytes
	}
	if index.Files == nil || !r.budget().isSoft() && bytes > resources.Memory {
		return nil
	}
	arrays, err := index.Read(ctx, r.writer.Lake)
	if err != nil && ctx.Err() == nil {
		r.report(Event{Kind: Notice, Stage: s.ID, Text: fmt.Sprintf("%v; building the index again", err)})
	}
	return arrays
}

// indexAfterFullPass builds the tracker of a job that has just taken a full pass, if the next run is likely
// to want it stored. A table that is saved as changes shows that the user expects small ones.
func (r *run) indexAfterFullPass(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) error {
	if !r.storesIndexes() || !p.alone || !s.buildsTracker() || s.stage.Expires || !s.feedsChanges() || !s.expectsUpdate(r.epoch+1) {
		return nil
	}
	settled := &jobPlan{key: p.key}
	for _, input := range p.inputs {
		input.parts = slices.Clone(input.parts)
		for i, part := range input.parts {
			input.parts[i] = inputPart{key: part.key, rows: part.rows, shared: part.shared, tracked: part.tracked}
		}
		input.labels = r.labels.Labels() // the pass may have declared some
		settled.before = append(settled.before, input)
	}
	built, err := r.track(ctx, s, settled, resources)
	if err == nil {
		r.keepTracker(s, p.key, built)
	} else if !needsFullPass(err) {
		return err
	}
	return nil
}

// fullPassIsCheaper reports whether a tracker would have to be built for one update only.
func (r *run) fullPassIsCheaper(s *stageRun, p *jobPlan) bool {
	const fewRows = 1 << 14
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.stage.CostlyTrack && !r.options.Follow && s.indexes[p.key] == nil && !s.feedsChanges() && s.main().Parts[p.key].Len() > fewRows
}

// storesIndexes is false for a follower, whose every epoch would outdate them. It builds them while it waits.
func (r *run) storesIndexes() bool { return r.writer != nil && !r.options.Follow }

func (s *stageRun) feedsChanges() bool {
	var feeds func(*Node) bool
	feeds = func(node *Node) bool {
		return node.written.Save == SaveChanges || slices.ContainsFunc(node.Readers, feeds)
	}
	return feeds(s.Node)
}

// saveIndexes stores the trackers of the jobs that ran.
func (r *run) saveIndexes(s *stageRun, files *lake.Epoch) error {
	if !r.storesIndexes() {
		return nil
	}
	for job, t := range s.trackers {
		if t.arrays == nil {
			continue
		}
		if err := t.index.Write(files, s.indexName(job), t.arrays()); err != nil {
			return err
		}
		s.indexes[job] = t.index
	}
	return nil
}

func (r *run) closeIndexes() {
	for _, s := range r.stages {
		for _, index := range s.openIndexes {
			_ = index.Close() // they were only read
		}
	}
}
