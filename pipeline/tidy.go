package pipeline

import (
	"slices"

	"github.com/joistflow/joist/pipeline/internal/held"
)

// tidy ends an epoch, and keeps a long run's memory and spill file level.
func (r *run) tidy() error {
	for _, s := range r.stages {
		s.stale, s.outcome, s.elapsed = false, Unchanged, 0
		clear(s.noticed)
		for _, out := range s.outputs {
			if out.transient {
				out.forgotten += int64(out.parts[partitionKey{}].Len())
				out.parts[partitionKey{}] = held.Rows{}
			}
			for key := range out.changes {
				if err := r.defragment(out, key); err != nil {
					return s.blame(partitionKey{}, err)
				}
			}
			clear(out.changes)
		}
	}
	if err := r.dropUnusedLabels(); err != nil {
		return err
	}
	return r.sweepSpool()
}

// tidyStored does for a series of single runs what tidy does between the epochs of one.
func (r *run) tidyStored() error {
	err := r.eachPartition(func(out *output, key partitionKey) error {
		if out.parts[key].Fragmented() {
			out.state = nil
		}
		return r.defragment(out, key)
	})
	if err != nil || !slices.ContainsFunc(r.stages, func(s *stageRun) bool { return s.stage.Expires }) {
		return err
	}
	return r.dropUnusedLabels()
}

func (r *run) defragment(out *output, key partitionKey) (err error) {
	if rows := out.parts[key]; rows.Fragmented() {
		out.parts[key], err = rows.Rewrite(r.spool, out.schema, nil)
	}
	return err
}

// sweepSpool tells the spool what is still in use, and moves that to a new file once most of the old
// one is not.
func (r *run) sweepSpool() error {
	var inMemory, onDisk int64
	err := r.eachPartition(func(out *output, key partitionKey) error {
		memory, disk := out.parts[key].Bytes()
		inMemory, onDisk = inMemory+memory, onDisk+disk
		return nil
	})
	if err != nil || !r.spool.Recount(inMemory, onDisk) {
		return err
	}
	return r.eachPartition(func(out *output, key partitionKey) (err error) {
		out.parts[key], err = out.parts[key].Respill(r.spool)
		return err
	})
}
