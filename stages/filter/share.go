package filter

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// shares counts the interactions in the filter's span of time, and those of them that hold each vertex.
type shares struct {
	*filter
	total  int
	counts map[uint32]int
	// common holds the vertices that are in more than max_share of them. No other has a count above bound.
	common map[uint32]bool
	bound  int
}

// countShares counts the rows of a job's input.
func (f *filter) countShares(job *pipeline.Job) (*shares, error) {
	s := &shares{filter: f, common: map[uint32]bool{}}
	counts := make([]uint32, len(job.Labels)) // quicker than the map, which a partition's tracker can afford to keep
	var seen []uint32
	for batch, err := range job.Inputs[0].Batches("members", "time") {
		if err != nil {
			return nil, err
		}
		s.total += f.eachMember(batch, func(vertex uint32) {
			if counts[vertex] == 0 {
				seen = append(seen, vertex)
			}
			counts[vertex]++
		})
	}
	const entryBytes = 36
	if err := job.Reserve(float64(4*len(counts) + entryBytes*len(seen))); err != nil {
		return nil, fmt.Errorf("the shares of %d vertices are %w, or name the members to drop", len(seen), err)
	}
	s.counts = make(map[uint32]int, len(seen))
	for _, vertex := range seen {
		s.counts[vertex] = int(counts[vertex])
	}
	s.classify(seen)
	return s, nil
}

// eachMember visits the members of the rows in the span of time, and returns the number of those rows.
func (f *filter) eachMember(table *schemas.Table, visit func(vertex uint32)) (rows int) {
	members, times := table.Column("members").Sets, table.Column("time")
	for row := range members.Len() {
		if f.inSpan(times, row) {
			rows++
			for _, vertex := range members.At(row) {
				visit(vertex)
			}
		}
	}
	return rows
}

// isAbove divides, so that 29 of 100 is exactly the 0.29 that a user wrote.
func (s *shares) isAbove(count int) bool {
	return count > 0 && float64(count)/float64(s.total) > s.maxShare
}

// classify decides for each vertex whether it is common.
func (s *shares) classify(vertices []uint32) {
	for _, vertex := range vertices {
		if count := s.counts[vertex]; s.isAbove(count) {
			s.common[vertex] = true
		} else {
			delete(s.common, vertex)
			s.bound = max(s.bound, count)
		}
	}
}

// apply takes in an epoch's changes.
func (s *shares) apply(added, removed *schemas.Table) {
	affected := slices.Collect(maps.Keys(s.common))
	s.total += s.eachMember(added, func(vertex uint32) {
		s.counts[vertex]++
		affected = append(affected, vertex)
	})
	s.total -= s.eachMember(removed, func(vertex uint32) {
		s.counts[vertex]--
		if s.counts[vertex] == 0 {
			delete(s.counts, vertex)
		}
	})
	// A vertex that gained nothing can become common only as the total falls below what the bound allows.
	if s.isAbove(s.bound) {
		affected, s.bound = slices.AppendSeq(affected, maps.Keys(s.counts)), 0
	}
	s.classify(affected)
}

// removes returns whether a vertex is removed, by its name or as one of the common ones.
func removes(byName func(uint32) bool, common map[uint32]bool) func(uint32) bool {
	if len(common) == 0 {
		return byName
	}
	return func(vertex uint32) bool { return common[vertex] || byName != nil && byName(vertex) }
}

func (f *filter) track(_ context.Context, job *pipeline.Job, _ pipeline.Input) (pipeline.Update, error) {
	s, err := f.countShares(job)
	if err != nil {
		return nil, err
	}
	return s.update, nil
}

// update first filters the changes as the last epoch would have. It then replaces the rows, old or new,
// that hold a vertex which has crossed the threshold.
func (s *shares) update(ctx context.Context, job *pipeline.Job) error {
	added, removed, err := job.Inputs[0].Changes()
	if err != nil {
		return err
	}
	wasCommon, byName := maps.Clone(s.common), s.byName(job.Labels)
	s.apply(added, removed)
	before, after := removes(byName, wasCommon), removes(byName, s.common)
	replace := func(gone, appeared *schemas.Table) error {
		if err := job.Emit(ctx, appeared); err != nil {
			return err
		}
		return job.Retract(ctx, gone)
	}
	var doubts timeDoubts
	doubts.add(s.filter, added)
	doubts.notice(s.filter, job)
	if err := replace(s.pass(removed, before), s.pass(added, before)); err != nil || maps.Equal(wasCommon, s.common) {
		return err
	}
	s.notice(job)
	crossed := func(vertex uint32) bool { return wasCommon[vertex] != s.common[vertex] }
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		members := batch.Column("members").Sets
		rows := batch.Filter(func(row int) bool { return slices.ContainsFunc(members.At(row), crossed) })
		if err := replace(s.pass(rows, before), s.pass(rows, after)); err != nil {
			return err
		}
	}
	return nil
}

// notice names the common vertices, unless each of many partitions would.
func (s *shares) notice(job *pipeline.Job) {
	const shown = 5
	if s.partitioned || len(s.common) == 0 {
		return
	}
	var names []string
	for vertex := range s.common {
		names = append(names, fmt.Sprintf("%q", job.Labels[vertex]))
	}
	slices.Sort(names)
	if len(names) > shown {
		names = append(names[:shown], fmt.Sprintf("and %d more", len(names)-shown))
	}
	job.Noticef("max_share drops %s", strings.Join(names, ", "))
}
