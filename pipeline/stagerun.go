package pipeline

import (
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/held"
	"github.com/joistflow/joist/schemas"
)

// stageRun is what a run knows of one stage.
type stageRun struct {
	*Node
	inputs  []*stageRun
	outputs []*output // the main table first
	// stale is set until the stage's tables have been computed under its present options.
	stale  bool
	cursor json.RawMessage

	// What happened in this epoch.
	outcome EventKind
	elapsed time.Duration

	mutex    sync.Mutex // jobs for different partitions finish concurrently
	hints    map[string]string
	noticed  map[string]bool // what its partitions have told the user in this epoch
	trackers map[partitionKey]Update
	// fallbacks counts the updates in a row that gave up; no tracker is built up to epoch restsUntil.
	fallbacks  int
	restsUntil int64
}

// output is one table of a stage.
type output struct {
	name    string
	schema  schemas.Schema
	columns []string // its partition columns
	save    Save
	// transient is set if the table is forgotten after each epoch, because nothing can ask for it.
	transient bool
	forgotten int64 // the number of rows that were

	parts   map[partitionKey]held.Rows
	changes map[partitionKey]change // in this epoch

	saved lake.Table  // as last written to the lake
	state []lake.File // the files that hold parts
}

// change is what an epoch did to a partition.
type change struct {
	before held.Rows
	// patch is the rows added and removed; nil if the partition is new, replaced or gone.
	patch *held.Rows
}

func newStageRuns(nodes []*Node) []*stageRun {
	stages := make([]*stageRun, len(nodes))
	for i, node := range nodes {
		s := &stageRun{Node: node, stale: true, outcome: Unchanged, hints: map[string]string{}, noticed: map[string]bool{}, trackers: map[partitionKey]Update{}}
		for _, input := range node.Inputs {
			s.inputs = append(s.inputs, stages[slices.Index(nodes, input)])
		}
		for index, schema := range node.tables() {
			s.outputs = append(s.outputs, &output{
				name: node.tableName(index), schema: schema, columns: node.Partitions(),
				save: node.saveMode(index), transient: index == 0 && node.isTransient(),
				parts: map[partitionKey]held.Rows{}, changes: map[partitionKey]change{},
			})
		}
		stages[i] = s
	}
	return stages
}

func (n *Node) saveMode(table int) Save {
	switch {
	case n.written.Save == SaveChanges:
		return SaveChanges
	case n.Saved || table > 0:
		return SaveWhole
	default:
		return SaveNothing
	}
}

// isTransient reports whether the node's rows only pass through on their way to stages that expire
// them. Keeping those rows would make a sliding window grow without end.
func (n *Node) isTransient() bool {
	passesThrough := n.stage.Poll != nil || n.stage.RowWise
	if n.Saved || !passesThrough || len(n.Partitions()) > 0 || len(n.Readers) == 0 {
		return false
	}
	return !slices.ContainsFunc(n.Readers, func(reader *Node) bool {
		return !reader.stage.Expires && !reader.isTransient()
	})
}

func (s *stageRun) main() *output { return s.outputs[0] }

func (o *output) rows() int64 {
	total := o.forgotten
	for _, part := range o.parts {
		total += int64(part.Len())
	}
	return total
}

// noteReplaced records that a partition is about to be replaced or dropped.
func (o *output) noteReplaced(key partitionKey) {
	earlier, changed := o.changes[key]
	if !changed {
		earlier.before = o.parts[key]
	}
	o.changes[key] = change{before: earlier.before}
}

// replace sets a partition's rows. If they are the rows that it had, later stages are spared.
func (o *output) replace(key partitionKey, rows held.Rows) error {
	if old, exists := o.parts[key]; exists && !o.transient {
		if same, err := held.Equal(o.schema, old, rows); same || err != nil {
			return err
		}
	}
	o.noteReplaced(key)
	o.parts[key], o.forgotten = rows, 0
	return nil
}

func (o *output) drop(key partitionKey) {
	o.noteReplaced(key)
	delete(o.parts, key)
}

// apply adds and removes rows of a partition.
func (o *output) apply(key partitionKey, patch held.Rows) {
	old, exists := o.parts[key]
	earlier, changed := o.changes[key]
	switch {
	case !exists:
		o.noteReplaced(key)
	case !changed:
		o.changes[key] = change{before: old, patch: &patch}
	case earlier.patch != nil:
		*earlier.patch = held.Union(*earlier.patch, patch)
	}
	o.parts[key] = held.Union(old, patch)
}

// accept makes a job's rows the stage's: as all the rows of that job, or as changes to them.
func (s *stageRun) accept(job partitionKey, got delivery, asChanges bool) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	adds := s.stage.Adds != ""
	for _, out := range s.outputs {
		parts := map[partitionKey]held.Rows{}
		if !adds && !asChanges {
			parts[job] = held.Rows{}
		}
		for value, rows := range got[out.name] {
			key := job
			if adds {
				key[len(s.jobColumns)] = value
			}
			parts[key] = rows
		}
		if asChanges {
			for key, patch := range parts {
				if out.apply(key, patch); adds && out.parts[key].Len() == 0 {
					out.drop(key)
				}
			}
			continue
		}
		if adds {
			out.dropWhere(func(key partitionKey) bool {
				_, emitted := parts[key]
				return !emitted && key.project(out.columns, s.jobColumns) == job
			})
		}
		for key, rows := range parts {
			if err := out.replace(key, rows); err != nil {
				return err
			}
		}
	}
	if !asChanges {
		s.outcome = Computed
	} else if s.outcome == Unchanged && (len(got) > 0 || s.stage.Poll == nil) {
		s.outcome = Updated
	}
	return nil
}

func (o *output) dropWhere(gone func(partitionKey) bool) {
	for key := range o.parts {
		if gone(key) {
			o.drop(key)
		}
	}
}
