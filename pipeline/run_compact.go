package pipeline

import (
	"slices"

	"github.com/joistflow/joist/pipeline/internal/state"
)

// compact ends an epoch, and keeps a long run's memory and spill file from growing.
func (r *run) compact() error {
	for _, s := range r.stages {
		s.stale, s.restarted, s.outcome, s.elapsed = false, false, Unchanged, 0
		s.overwhelmed, s.remoteThreads = false, 0
		clear(s.noticed)
		for _, out := range s.allOutputs() {
			if err := out.EndEpoch(r.spool); err != nil {
				return s.wrapError(state.Key{}, err)
			}
		}
	}
	if err := r.dropUnusedLabels(); err != nil {
		return err
	}
	r.recountTrackers()
	return r.compactSpool()
}

// compactStored does for a series of single runs what compact does between the epochs of one.
func (r *run) compactStored() error {
	for _, table := range r.tables() {
		if err := table.Defragment(r.spool); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(r.stages, func(s *stageRun) bool { return s.stage.Expires }) {
		return nil
	}
	return r.dropUnusedLabels()
}

func (r *run) tables() []*state.Table {
	var tables []*state.Table
	for _, s := range r.stages {
		for _, out := range s.allOutputs() {
			tables = append(tables, out.Table)
		}
	}
	return tables
}

func (r *run) dropUnusedLabels() error {
	renumbered, err := r.labels.DropUnused(r.spool, r.tables())
	if renumbered {
		for _, s := range r.stages {
			clear(s.trackers) // they hold the old vertex numbers
			clear(s.indexes)
		}
	}
	return err
}

// compactSpool tells the spool what is still in use, and moves that to a new file once most of the old
// one is not.
func (r *run) compactSpool() (err error) {
	tables := r.tables()
	var inMemory, onDisk int64
	for _, table := range tables {
		for _, rows := range table.Parts {
			memory, disk := rows.Bytes()
			inMemory, onDisk = inMemory+memory, onDisk+disk
		}
	}
	newFile := r.spool.Recount(inMemory, onDisk)
	if !newFile {
		return nil
	}
	for _, table := range tables {
		for key, rows := range table.Parts {
			if table.Parts[key], err = rows.Respill(r.spool); err != nil {
				return err
			}
		}
	}
	return nil
}
