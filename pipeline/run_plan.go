package pipeline

import (
	"slices"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// jobPlan is one job of a stage in this epoch.
type jobPlan struct {
	key    state.Key
	inputs []Input
	// before is the inputs as the last epoch left them, if all that has happened to them since is
	// known row by row.
	before []Input
	dirty  bool
	alone  bool // whether it is its stage's only job in this epoch
}

func (p jobPlan) rows() int {
	rows := 0
	for _, input := range p.inputs {
		rows += input.Len()
	}
	return rows
}

// threads gives a job all threads if it has so many of its stage's rows that it would hold the others up.
func (p jobPlan) threads(totalRows, all int) int {
	if 2*all*p.rows() >= totalRows {
		return all
	}
	return 1
}

// planJobs returns a plan for each job that the stage's inputs now call for.
func (r *run) planJobs(s *stageRun) map[state.Key]*jobPlan {
	plans := map[state.Key]*jobPlan{}
	if len(s.jobColumns) == 0 {
		plans[state.Key{}] = &jobPlan{}
	}
	for _, input := range s.inputs {
		if out := input.main(); len(s.sharedColumns(out)) == len(s.jobColumns) {
			for key := range out.Parts {
				plans[key.Project(out.Columns, s.jobColumns)] = &jobPlan{}
			}
		}
	}
	for key, p := range plans {
		p.key, p.dirty, p.before = key, s.stale, []Input{}
		if s.stale || len(s.stage.Gathers) > 0 {
			p.before = nil
		}
	}
	labels := r.labels.Labels()
	for _, input := range s.inputs {
		s.addInput(plans, input, labels)
	}
	return plans
}

// sharedColumns are those of an input's partition columns that tell the stage's jobs apart.
func (s *stageRun) sharedColumns(out *output) []string {
	return slices.DeleteFunc(slices.Clone(out.Columns), func(column string) bool { return !slices.Contains(s.jobColumns, column) })
}

// addInput gives each plan its partitions of one input.
func (s *stageRun) addInput(plans map[state.Key]*jobPlan, input *stageRun, labels []string) {
	out := input.main()
	shared := s.sharedColumns(out)
	members := map[state.Key][]state.Key{}
	for _, key := range state.SortedKeys(out.Parts) {
		group := key.Project(out.Columns, shared)
		members[group] = append(members[group], key)
	}
	changed, replaced := map[state.Key]bool{}, map[state.Key]bool{}
	for key, change := range out.Changes {
		group := key.Project(out.Columns, shared)
		changed[group] = true
		replaced[group] = replaced[group] || change.Patch == nil
	}
	for key, p := range plans {
		group := key.Project(s.jobColumns, shared)
		now := Input{schema: out.Schema, labels: labels, columns: out.Columns, node: input.Node, names: &out.names}
		before := now
		for _, member := range members[group] {
			part := inputPart{key: member, rows: out.Parts[member], tracked: input.sharedByTracker(member)}
			old := part
			if change := out.Changes[member]; change.Patch != nil {
				part.added, part.removed = batches.Rows{Added: change.Patch.Added}, batches.Rows{Added: change.Patch.Removed}
				old = part
				old.rows = change.Before
			}
			part.shared = out.shared[member]
			now.parts, before.parts = append(now.parts, part), append(before.parts, old)
		}
		p.inputs = append(p.inputs, now)
		p.dirty = p.dirty || input.stale || changed[group]
		if input.stale || replaced[group] {
			p.before = nil
		} else if p.before != nil {
			p.before = append(p.before, before)
		}
	}
}
