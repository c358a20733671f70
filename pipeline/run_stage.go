package pipeline

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// stageRun is what a run knows of one stage.
type stageRun struct {
	*Node
	inputs  []*stageRun
	outputs []*output     // the main table first
	labels  *state.Labels // the run's
	// stale is set until the stage's tables have been computed under its present options.
	stale  bool
	cursor json.RawMessage
	// These are for a source.
	history        history
	optionsChanged bool // since the newest commit
	// polled and rejects are as they were last reported.
	polled  Event
	rejects int64

	// What happened in this epoch.
	outcome   EventKind
	restarted bool
	elapsed   time.Duration
	// remoteThreads is how many its workers had, if it had any.
	remoteThreads int

	mutex    sync.Mutex // jobs for different partitions finish concurrently
	hints    map[string]string
	noticed  map[string]bool // what its partitions have told the user in this epoch
	trackers map[state.Key]*tracker
	// indexes are those in the lake that fit the stage's tables, by job.
	indexes     map[state.Key]*state.Index
	openIndexes []*state.Index
	// fallbacks counts the updates in a row that gave up; no tracker is built up to epoch backoffUntil.
	fallbacks    int
	backoffUntil int64
	overwhelmed  bool // whether this epoch changed too much of its input for an update
}

// output is one table of a stage.
type output struct {
	*state.Table
	partitions []schemas.Field
	names      state.Names
	save       Save
	saved      lake.Table // as last written to the lake
	// verifyAt is when the saved files are next checked for damage.
	verifyAt time.Time
	// shared is what this epoch's only job offered through Job.Share.
	shared map[state.Key][]any
	stream *streamedSave // this epoch's, if any
}

func newStageRuns(nodes []*Node, hasLake bool) []*stageRun {
	stages := make([]*stageRun, len(nodes))
	for i, node := range nodes {
		s := &stageRun{
			Node: node, stale: true, outcome: Unchanged, hints: map[string]string{}, noticed: map[string]bool{},
			trackers: map[state.Key]*tracker{}, indexes: map[state.Key]*state.Index{},
		}
		s.history = newHistory(node, hasLake)
		for _, input := range node.Inputs {
			s.inputs = append(s.inputs, stages[slices.Index(nodes, input)])
		}
		for index := range node.tables() {
			s.outputs = append(s.outputs, newOutput(node, index))
		}
		stages[i] = s
	}
	return stages
}

func newOutput(node *Node, index int) *output {
	partitions := node.partitionFields(index)
	table := state.NewTable(node.tableName(index), node.tables()[index], fieldNames(partitions))
	table.Transient = index == 0 && node.IsTransient()
	return &output{Table: table, partitions: partitions, save: node.saveMode(index)}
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

// IsTransient reports whether the node's rows only pass through on their way to stages that expire
// them. Keeping those rows would make a sliding window grow without end. It is known only once the whole
// pipeline is built.
func (n *Node) IsTransient() bool {
	passesThrough := n.stage.Poll != nil || n.stage.RowWise
	if n.Saved || !passesThrough || len(n.Partitions()) > 0 || len(n.Readers) == 0 {
		return false
	}
	return !slices.ContainsFunc(n.Readers, func(reader *Node) bool {
		return !reader.stage.Expires && !reader.IsTransient()
	})
}

func (s *stageRun) main() *output { return s.outputs[0] }

func (s *stageRun) allOutputs() []*output { return slices.Concat(s.outputs, s.history.tables) }

// accept makes a job's rows the stage's: as all the rows of that job, or as changes to them.
func (s *stageRun) accept(job state.Key, got transfer.Rows, asChanges bool) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, out := range s.outputs {
		adds := len(out.Columns) > len(s.jobColumns)
		parts := map[state.Key]batches.Rows{}
		if !adds && !asChanges {
			parts[job] = batches.Rows{}
		}
		for value, rows := range got[out.Name] {
			key := job
			if adds {
				key[len(s.jobColumns)] = value
			}
			parts[key] = rows
		}
		if asChanges {
			for key, patch := range parts {
				out.Apply(key, patch)
				if adds && out.Parts[key].Len() == 0 {
					out.Drop(key)
				}
			}
			continue
		}
		if adds {
			out.DropWhere(func(key state.Key) bool {
				_, emitted := parts[key]
				return !emitted && key.Project(out.Columns, s.jobColumns) == job
			})
		}
		for key, rows := range parts {
			if err := out.Replace(key, rows); err != nil {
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

// extenderOf returns a reader whose state holds the stage's main table too, or nil.
func (r *run) extenderOf(s *stageRun) *stageRun {
	for _, reader := range s.Readers {
		if reader.stage.Extends && reader.Inputs[0] == s.Node {
			return r.stageOf(reader)
		}
	}
	return nil
}

// checkExtends fails if a stage has not kept the promise of Stage.Extends, as far as a count shows.
func (s *stageRun) checkExtends() error {
	if !s.stage.Extends || s.main().Len() == s.inputs[0].main().Len() {
		return nil
	}
	return fmt.Errorf("stage %s: it must extend each of the %d rows of its input, but has %d", s.ID, s.inputs[0].main().Len(), s.main().Len())
}
