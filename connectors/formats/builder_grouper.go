package formats

import (
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

var errNoGroup = errors.New("the group is empty, so the row belongs to no interaction")

// grouper gathers rows that each give part of a group. A group's rows need not be adjacent, nor in
// one file, so groups are complete only when all the input has been read.
type grouper struct {
	names   dictionary
	groups  []partialGroup
	places  []groupPlace
	entries []membership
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

// add moves the members of the row being built to the named group, which takes the earliest of
// its rows' times.
func (g *grouper) add(b *builder, line int, text, name []byte, d details) error {
	if len(name) == 0 {
		return b.rejectRow(line, text, errNoGroup)
	}
	if g.names.len() == 0 {
		g.names = newDictionary(int64(b.labels.numberBound))
	}
	key := name
	if d.partition != "" {
		g.key = groupKey(g.key[:0], d.partition, name)
		key = g.key
	}
	id, err := g.names.id(key)
	if err != nil {
		return b.rejectRow(line, text, err)
	}
	if int(id) == len(g.groups) {
		if place := (groupPlace{b.origin, d.partition, d.scoped}); len(g.places) == 0 || g.places[len(g.places)-1] != place {
			g.places = append(g.places, place)
		}
		g.groups = append(ensureCapacity(g.groups, 1), partialGroup{line: line, place: uint32(len(g.places) - 1)})
	}
	group := &g.groups[id]
	if d.weight != 0 {
		if group.weight != 0 && group.weight != d.weight {
			return b.fail(line, fmt.Errorf("group %s has the weight %g here and %g on an earlier row; a group has one weight, "+
				"so choose another column or set weight: none", cell.Quote(name), d.weight, group.weight))
		}
		group.weight = d.weight
	}
	if d.timed {
		if group.timed && group.time != d.time {
			b.warn(line, "the rows of a group differ in time, so the earliest was used")
		}
		if !group.timed || d.time < group.time {
			group.time, group.timed = d.time, true
		}
	}
	if len(b.pending()) == 0 {
		b.warn(line, emptyRowNotice)
	}
	for _, vertex := range b.pending() {
		g.entries = append(ensureCapacity(g.entries, 1), membership{id, vertex})
		group.size++
	}
	b.discard()
	g.rows++
	if g.rows%4096 == 0 {
		return b.cancelled()
	}
	return nil
}

// flush ends a row for each group, and forgets the groups.
func (g *grouper) flush(b *builder) error {
	if len(g.groups) == 0 {
		return nil
	}
	next := make([]int, len(g.groups)+1)
	for id, group := range g.groups {
		next[id+1] = next[id] + group.size
	}
	members := make([]uint32, len(g.entries))
	for _, entry := range g.entries {
		members[next[entry.group]] = entry.vertex
		next[entry.group]++
	}
	b.reserve(len(g.groups), len(members))
	names := g.names.labels()
	for id, group := range g.groups {
		if group.size == 0 {
			continue
		}
		place := g.places[group.place]
		d := details{time: group.time, timed: group.timed, weight: group.weight, name: names[id], scoped: place.scoped, partition: place.partition}
		b.origin = place.origin
		if d.partition != "" {
			d.name = nameIn(d.name)
		}
		b.vertices = append(b.vertices, members[next[id]-group.size:next[id]]...)
		if err := b.endRowWith(group.line, d); err != nil {
			return err
		}
	}
	*g = grouper{}
	return nil
}
