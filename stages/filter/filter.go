// Package filter is the stage that keeps interactions by size and time, and drops members from them.
//
// Without max_share, each row is filtered by itself, so a run is one pass over the batches, and an update
// reads only the changed rows. With it, a first pass counts the rows that hold each vertex, and updates keep
// those counts. One in which a vertex crosses the threshold scans the input for the rows that hold it.
package filter

import (
	"context"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.FilterType,
		Summary: "Keep the interactions of some sizes or from some span of time, and drop members from them.",
		Doc: "A size counts the distinct members that `drop`, `keep` and `max_share` leave. `since` and `until` are dates, such as `2024-03-25` or " +
			"`2024-03-25T14:30:00Z`, or numbers in the data's own unit. With either, interactions that have no time are left out. " +
			"See [merging and filtering](filtering.md).",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Options: []pipeline.Option{
			{Name: "min_size", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep interactions with at least this many members."},
			{Name: "max_size", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep interactions with at most this many members."},
			{Name: "since", Kind: pipeline.Text, Doc: "Keep interactions at or after this time."},
			{Name: "until", Kind: pipeline.Text, Doc: "Keep interactions before this time, and not at it."},
			{Name: "unit", Kind: pipeline.Text, Default: "s", Choices: []string{"s", "ms", "us", "ns"},
				Doc: "What the data's times count from 1970, for comparing them with a date."},
			{Name: "drop", Kind: pipeline.List, Doc: "Take these members out of every interaction: names, or patterns such as `noreply@*`."},
			{Name: "keep", Kind: pipeline.List, Doc: "Take out all members but these: names or patterns. `drop` applies to them too."},
			{Name: "max_share", Kind: pipeline.Float, Min: new(0.0), Max: new(1.0),
				Doc: "Take out the members that are in more than this share of the interactions, such as `0.2`."},
		},
		Output: schemas.Interactions(),
		New:    newStage,
	}
}

type filter struct {
	minSize, maxSize int
	first, last      int64 // both are kept
	timed            bool
	datedInSeconds   bool // a date is compared with times that are only assumed to be seconds

	drop, keep  *nameList // nil if not given
	maxShare    float64   // zero if not given
	partitioned bool
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	options := stageutil.ReadFilterOptions(node)
	f := &filter{minSize: options.MinSize, maxSize: options.MaxSize, timed: options.ByTime, first: math.MinInt64, last: math.MaxInt64}
	if f.minSize > f.maxSize {
		return pipeline.Stage{}, node.Errorf("min_size", "min_size %d is above max_size %d, so nothing would be kept", f.minSize, f.maxSize)
	}
	var err error
	if node.Has("since") {
		if f.first, err = f.bound(node, "since"); err != nil {
			return pipeline.Stage{}, err
		}
	}
	if node.Has("until") {
		until, err := f.bound(node, "until")
		if err != nil {
			return pipeline.Stage{}, err
		}
		if until <= f.first {
			return pipeline.Stage{}, node.Errorf("until", "until must be later than since, or nothing would be kept")
		}
		f.last = until - 1
	}
	if err := f.readMemberOptions(node); err != nil {
		return pipeline.Stage{}, err
	}
	if options.ByShare {
		return pipeline.Stage{Run: f.run, Track: f.track}, nil
	}
	return pipeline.Stage{Run: f.run, RowWise: true}, nil
}

func (f *filter) readMemberOptions(node *pipeline.Node) (err error) {
	if node.Has("keep") && len(node.List("keep")) == 0 {
		return node.Errorf("keep", "keep is empty, so nothing would be kept; name some members, or leave it out")
	}
	f.maxShare, f.partitioned = node.Float("max_share"), len(node.Inputs[0].Partitions()) > 0
	if node.Has("max_share") && f.maxShare == 0 {
		return node.Errorf("max_share", "max_share must be more than zero, or nothing would be kept")
	}
	if f.drop, err = readNames(node, "drop"); err != nil {
		return err
	}
	f.keep, err = readNames(node, "keep")
	return err
}

// bound returns since or until in the data's unit.
func (f *filter) bound(node *pipeline.Node, option string) (int64, error) {
	value, isDate, err := formats.ParseTime(node.Text(option))
	if err != nil {
		return 0, node.Errorf(option, "%s: %v", option, err)
	}
	if !isDate {
		return value, nil
	}
	f.datedInSeconds = !node.Has("unit")
	perSecond := map[string]int64{"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[node.Text("unit")]
	if max(value, -value) > math.MaxInt64/perSecond {
		return 0, node.Errorf(option, "%s is too far from 1970 to count in %s", option, node.Text("unit"))
	}
	return value * perSecond, nil
}

func (f *filter) run(ctx context.Context, job *pipeline.Job) error {
	removed := f.byName(job.Labels)
	if f.maxShare > 0 {
		shares, err := f.countShares(job)
		if err != nil {
			return err
		}
		shares.notice(job)
		removed = removes(removed, shares.common)
	}
	var doubts timeDoubts
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		doubts.add(f, batch)
		if err := job.Emit(ctx, f.pass(batch, removed)); err != nil {
			return err
		}
	}
	doubts.notice(f, job)
	return nil
}

// pass returns what is left of a table's rows. Removed says which members go, and is nil if none does.
func (f *filter) pass(table *schemas.Table, removed func(vertex uint32) bool) *schemas.Table {
	if removed != nil {
		table = withoutMembers(table, removed)
	}
	members, times := table.Column("members").Sets, table.Column("time")
	return table.Filter(func(row int) bool { return f.fits(len(members.At(row))) && f.inSpan(times, row) })
}

func (f *filter) fits(size int) bool { return max(f.minSize, 1) <= size && size <= f.maxSize }

func (f *filter) inSpan(times *schemas.Column, row int) bool {
	return !f.timed || !times.IsNull(row) && f.first <= times.Ints[row] && times.Ints[row] <= f.last
}

// withoutMembers returns a table that shares all columns but the members, of which a row may have none.
func withoutMembers(table *schemas.Table, removed func(vertex uint32) bool) *schemas.Table {
	all := table.Column("members").Sets
	left := schemas.Sets{Offsets: make([]uint32, 1, all.Len()+1), Vertices: make([]uint32, 0, len(all.Vertices))}
	for row := range all.Len() {
		for _, vertex := range all.At(row) {
			if !removed(vertex) {
				left.Vertices = append(left.Vertices, vertex)
			}
		}
		left.Offsets = append(left.Offsets, uint32(len(left.Vertices)))
	}
	result := *table
	result.Columns = slices.Clone(table.Columns)
	result.Column("members").Sets = left
	return &result
}

// timeDoubts collects what may make since and until act otherwise than the user meant.
type timeDoubts struct{ untimed, latest int64 }

func (d *timeDoubts) add(f *filter, table *schemas.Table) {
	if !f.timed {
		return
	}
	members, times := table.Column("members").Sets, table.Column("time")
	for row, time := range times.Ints {
		switch {
		case !f.fits(len(members.At(row))):
		case times.IsNull(row):
			d.untimed++
		default:
			d.latest = max(d.latest, time)
		}
	}
}

func (d *timeDoubts) notice(f *filter, job *pipeline.Job) {
	const maxPlausibleSeconds = 1e11 // in the year 5138
	if d.untimed > 0 {
		job.Noticef("since and until left out the interactions that have no time: %s", humanize.Comma(d.untimed))
	}
	if f.datedInSeconds && d.latest > maxPlausibleSeconds {
		job.Noticef("times such as %d were compared with a date as Unix seconds; if they count something smaller, set unit", d.latest)
	}
}
