package ingest

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

// groupIndex joins the partial rows of named groups. Joining is a union of members with the earliest
// time, so the result does not depend on how the rows were cut into files, messages or polls.
type groupIndex struct {
	groups map[groupName]group
	names  []groupName // in the order that they came
	labels intern.Table
	// weighedTwice names a group whose rows had two weights.
	weighedTwice string
}

// groupName tells a group from all others. Its name means nothing outside its partition.
type groupName struct{ partition, name string }

// groupNameAt reads a row of interactions, whose partition follows its name.
func groupNameAt(table *schemas.Table, row int, partitioned bool) groupName {
	name := groupName{name: table.Columns[3].Texts[row]}
	if partitioned {
		name.partition = table.Columns[4].Texts[row]
	}
	return name
}

// group is an interaction, with its members ascending. Values are never changed in place.
type group struct {
	members []uint32
	time    int64
	timed   bool
	weight  float64
}

func newGroupIndex() *groupIndex {
	return &groupIndex{groups: map[groupName]group{}}
}

// addPartial adds the partial rows of a table of keptInteractions.
func (x *groupIndex) addPartial(kept *schemas.Table, partitioned bool) {
	for row, partial := range kept.Column("partial").Bools {
		if partial {
			x.addRow(groupNameAt(kept, row, partitioned), kept, row)
		}
	}
}

func (x *groupIndex) addRow(name groupName, table *schemas.Table, row int) {
	members, times, weights := &table.Columns[0], &table.Columns[1], &table.Columns[2]
	part := group{members: members.Sets.At(row), time: times.Ints[row], timed: !times.IsNull(row), weight: weights.Floats[row]}
	x.add(name, part, table.Labels)
}

// add joins a part, whose members index labels, to its group.
func (x *groupIndex) add(name groupName, part group, labels []string) {
	joined, known := x.groups[name]
	if !known {
		name = groupName{strings.Clone(name.partition), strings.Clone(name.name)}
		x.names, joined.weight = append(x.names, name), part.weight
	}
	joined.members = slices.Grow(slices.Clip(joined.members), len(part.members))
	for _, v := range part.members {
		joined.members = append(joined.members, x.labels.Add([]byte(labels[v])))
	}
	slices.Sort(joined.members)
	joined.members = slices.Compact(joined.members)
	if part.timed && (!joined.timed || part.time < joined.time) {
		joined.time, joined.timed = part.time, true
	}
	switch {
	case part.weight == 1 || part.weight == joined.weight: // 1 stands for no weight
	case joined.weight == 1:
		joined.weight = part.weight
	default:
		joined.weight, x.weighedTwice = max(joined.weight, part.weight), name.name
	}
	x.groups[name] = joined
}

func (g group) equal(other group) bool {
	return g.time == other.time && g.timed == other.timed && g.weight == other.weight && slices.Equal(g.members, other.members)
}

func (g group) appendTo(table *schemas.Table, name groupName) {
	members, times, weights, names := &table.Columns[0], &table.Columns[1], &table.Columns[2], &table.Columns[3]
	members.Sets.Append(g.members)
	times.Ints, times.Nulls = append(times.Ints, g.time), append(times.Nulls, !g.timed)
	weights.Floats, names.Texts = append(weights.Floats, g.weight), append(names.Texts, name.name)
	if len(table.Columns) > 4 {
		table.Columns[4].Texts = append(table.Columns[4].Texts, name.partition)
	}
}

// finish emits the groups that the poll's partial rows have made or changed, and reports whether the
// poll restarts the source.
func (w *writer) finish(ctx context.Context) (restarted bool, err error) {
	if !w.restarted && len(w.parts.names) > 0 {
		joined, err := w.joinKnownGroups(ctx)
		if joined || err != nil {
			return false, err
		}
		if _, _, err := w.restore(ctx, func(origin) bool { return false }); err != nil {
			return false, err
		}
	}
	if !w.restarted {
		return false, nil
	}
	w.groups = nil
	all := schemas.NewTable(w.schema())
	for _, name := range w.parts.names {
		w.parts.groups[name].appendTo(all, name)
	}
	return true, w.emitGroups(ctx, w.parts, schemas.NewTable(all.Schema), all)
}

// joinKnownGroups replaces the rows of the groups that have grown. It emits nothing and returns false if a
// sliding window could not follow that, because it might need a row that it has forgotten.
func (w *writer) joinKnownGroups(ctx context.Context) (joined bool, err error) {
	known, err := w.knownGroups(ctx)
	if err != nil {
		return false, err
	}
	before, after := schemas.NewTable(w.schema()), schemas.NewTable(w.schema())
	for _, name := range w.parts.names {
		old, existed := known.groups[name]
		known.add(name, w.parts.groups[name], w.parts.labels.Labels())
		now := known.groups[name]
		if existed && old.equal(now) {
			continue
		}
		if existed && w.request.Stored.Transient && (!w.onlyWindows || now.time != old.time) {
			return false, nil
		}
		if existed {
			old.appendTo(before, name)
		}
		now.appendTo(after, name)
	}
	known.weighedTwice = cmp.Or(known.weighedTwice, w.parts.weighedTwice)
	return true, w.emitGroups(ctx, known, before, after)
}

// knownGroups returns the groups of earlier polls. A follower keeps them all; a single run looks only for
// those that it has new rows of.
func (w *writer) knownGroups(ctx context.Context) (*groupIndex, error) {
	stored := w.request.Stored
	if w.groups != nil {
		return w.groups, nil
	}
	known, schema := newGroupIndex(), w.schema()
	if w.keeps {
		schema = keptInteractions()
	}
	for batch, err := range stored.Rows(ctx, schema) {
		if err != nil {
			return nil, err
		}
		names, partial := batch.Column("group"), batch.Columns[len(batch.Columns)-1].Bools
		for row := range batch.Len() {
			name := groupNameAt(batch, row, w.partitioned)
			_, wanted := w.parts.groups[name]
			if (wanted || w.request.Follow) && !names.IsNull(row) && (!w.keeps || partial[row]) {
				known.addRow(name, batch, row)
			}
		}
	}
	known.weighedTwice = ""
	if w.request.Follow {
		w.groups = known
	}
	return known, nil
}

func (w *writer) emitGroups(ctx context.Context, from *groupIndex, before, after *schemas.Table) error {
	if from.weighedTwice != "" {
		w.job.Noticef("the rows of the group %q differ in weight, so the largest was used", from.weighedTwice)
		from.weighedTwice = ""
	}
	before.Labels, after.Labels = from.labels.Labels(), from.labels.Labels()
	if err := errors.Join(w.declare(ctx, before), w.declare(ctx, after)); err != nil {
		return err
	}
	if err := w.job.Emit(ctx, after); err != nil {
		return err
	}
	return w.job.Retract(ctx, before)
}
