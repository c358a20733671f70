package formats

import (
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

var (
	errNoGroup    = errors.New("the group is empty, so the row belongs to no interaction")
	errTwoWeights = errors.New("a group has one weight, so choose another column or set weight: none")
)

const timesDifferNotice = "the rows of a group differ in time, so the earliest was used"

// grouper gathers rows that each give part of a group. A group's rows need not be adjacent, nor in
// one file, so groups are complete only when all the input has been read.
type grouper struct {
	names   dictionary
	groups  []partialGroup
	places  []groupPlace
	entries []membership
	spilled *spilledGroups // if set, it has taken the place of those four
	rows    int
	key     []byte
}

// partialGroup is small and holds no pointers, as there may be millions.
type partialGroup struct {
	time   int64
	weight float64
	line   int
	size   int
	place  uint32
	timed  bool
}

// groupPlace is what consecutive groups usually share.
type groupPlace struct {
	origin, partition string
	scoped            bool
}

type membership struct{ group, vertex uint32 }

// join takes in the time and weight of a row. The group has the earliest of its rows' times.
func (g *partialGroup) join(name []byte, time int64, timed bool, weight float64) (timesDiffer bool, err error) {
	if weight != 0 {
		if g.weight != 0 && g.weight != weight {
			return false, fmt.Errorf("group %s has the weight %g here and %g on an earlier row; %w", cell.Quote(name), weight, g.weight, errTwoWeights)
		}
		g.weight = weight
	}
	timesDiffer = timed && g.timed && g.time != time
	if timed && (!g.timed || time < g.time) {
		g.time, g.timed = time, true
	}
	return timesDiffer, nil
}

// addToGroup moves the members of the row being built to the named group. The groups go to disk once
// they take half of what the labels leave of the budget.
func (b *builder) addToGroup(line int, text, name []byte, d details) error {
	g := &b.grouper
	if err := g.add(b, line, text, name, d); err != nil {
		return err
	}
	if b.memory == 0 || g.spilled == nil && g.cost() < b.room()/2 {
		return nil
	}
	if err := b.checkLabels(); err != nil || g.spilled != nil {
		return err
	}
	return g.spill(b)
}

// cost is about the most memory that the groups take, as their slices double and until they are flushed.
func (g *grouper) cost() int64 {
	return g.names.cost() + 96*int64(len(g.groups)+len(g.places)) + 24*int64(len(g.entries))
}

// add moves the members of the row being built to the named group.
func (g *grouper) add(b *builder, line int, text, name []byte, d details) error {
	if len(name) == 0 {
		return b.rejectRow(line, text, errNoGroup)
	}
	key := name
	if d.partition != "" {
		g.key = groupKey(g.key[:0], d.partition, name)
		key = g.key
	}
	var id uint32
	var err error
	if g.spilled != nil {
		key, err = cleanLabel(key)
	} else {
		g.names.numberBound = b.labels.numberBound
		id, err = g.names.id(key)
	}
	if err != nil {
		return b.rejectRow(line, text, err)
	}
	if g.spilled != nil {
		err = g.spilled.addRow(b, g.rows, key, line, d)
	} else {
		err = g.addHeld(b, id, name, line, d)
	}
	if err != nil {
		return err
	}
	if len(b.pending()) == 0 {
		b.warn(line, emptyRowNotice)
	}
	b.discard()
	g.rows++
	if g.rows%4096 == 0 {
		return b.cancelled()
	}
	return nil
}

func (g *grouper) addHeld(b *builder, id uint32, name []byte, line int, d details) error {
	if int(id) == len(g.groups) {
		if place := (groupPlace{b.origin, d.partition, d.scoped}); len(g.places) == 0 || g.places[len(g.places)-1] != place {
			g.places = append(g.places, place)
		}
		g.groups = append(ensureCapacity(g.groups, 1), partialGroup{line: line, place: uint32(len(g.places) - 1)})
	}
	group := &g.groups[id]
	timesDiffer, err := group.join(name, d.time, d.timed, d.weight)
	if err != nil {
		return b.fail(line, err)
	}
	if timesDiffer {
		b.warn(line, timesDifferNotice)
	}
	for _, vertex := range b.pending() {
		g.entries = append(ensureCapacity(g.entries, 1), membership{id, vertex})
		group.size++
	}
	return nil
}

// wholeGroup is a group with its key and members.
type wholeGroup struct {
	partialGroup
	groupPlace
	key     string
	members []uint32
}

// eachHeld visits the groups in memory, in the order of their first rows.
func (g *grouper) eachHeld(visit func(id int, group *wholeGroup) error) error {
	next := make([]int, len(g.groups)+1)
	for id, group := range g.groups {
		next[id+1] = next[id] + group.size
	}
	members := make([]uint32, len(g.entries))
	for _, entry := range g.entries {
		members[next[entry.group]] = entry.vertex
		next[entry.group]++
	}
	keys := g.names.labels()
	var whole wholeGroup
	for id, group := range g.groups {
		whole = wholeGroup{group, g.places[group.place], keys[id], members[next[id]-group.size : next[id]]}
		if err := visit(id, &whole); err != nil {
			return err
		}
	}
	return nil
}

// flush ends a row for each group, and forgets the groups.
func (g *grouper) flush(b *builder) error {
	if g.rows == 0 {
		return nil
	}
	defer g.reset()
	if g.spilled != nil {
		return g.spilled.flush(b)
	}
	b.reserve(len(g.groups), len(g.entries))
	return g.eachHeld(func(_ int, group *wholeGroup) error { return b.endGroup(group) })
}

func (g *grouper) reset() {
	if g.spilled != nil {
		g.spilled.parts.Close()
	}
	*g = grouper{}
}

func (b *builder) endGroup(group *wholeGroup) error {
	if len(group.members) == 0 {
		return nil
	}
	d := details{time: group.time, timed: group.timed, weight: group.weight, name: group.name(), scoped: group.scoped, partition: group.partition}
	b.origin, b.vertices = group.origin, append(b.vertices, group.members...)
	return b.endRowWith(group.line, d)
}

func (g *wholeGroup) name() string {
	if g.partition != "" {
		return nameIn(g.key)
	}
	return g.key
}
