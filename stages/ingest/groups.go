package ingest

import (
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
	labels *intern.Table
	bytes  int64 // about what the groups take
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

func newGroupIndex(labels *intern.Table) *groupIndex {
	return &groupIndex{groups: map[groupName]group{}, labels: labels}
}

// groupAt reads a row of interactions. Its members index the table's labels.
func groupAt(table *schemas.Table, row int) group {
	members, times, weights := &table.Columns[0], &table.Columns[1], &table.Columns[2]
	return group{members: members.Sets.At(row), time: times.Ints[row], timed: !times.IsNull(row), weight: weights.Floats[row]}
}

// add joins a part, whose members index labels, or x.labels if that is nil, to its group.
func (x *groupIndex) add(name groupName, part group, labels []string) {
	joined, known := x.groups[name]
	if !known {
		name = groupName{strings.Clone(name.partition), strings.Clone(name.name)}
		x.names, joined.weight = append(x.names, name), part.weight
		const groupBytes = 320 // in the map and the list, as they grow
		x.bytes += groupBytes + int64(len(name.partition)+len(name.name))
	}
	x.bytes += 4 * int64(len(part.members))
	joined.members = slices.Grow(slices.Clip(joined.members), len(part.members))
	for _, v := range part.members {
		if labels != nil {
			v = x.labels.Add([]byte(labels[v]))
		}
		joined.members = append(joined.members, v)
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

func (x *groupIndex) clear() {
	clear(x.groups)
	x.names, x.bytes, x.weighedTwice = x.names[:0], 0, ""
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
