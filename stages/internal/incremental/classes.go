package incremental

import (
	"context"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Classes holds groups in classes that do not affect each other. It serves the computations that look
// at a class as a whole, such as keeping one of equal groups: they are repeated on the classes that change.
type Classes struct {
	// ByName puts a group that has a name in the class of that name. Otherwise, groups with the same members
	// are in one class.
	ByName bool

	members sets.List
	names   []byte
	entries []classEntry
	buckets []uint32 // by the hash of a class: the first entry of a chain, plus one
	count   int      // of the entries that are in a chain
}

type classEntry struct {
	weight  float64
	nameEnd uint32
	next    uint32 // in the chain, plus one
}

type group struct {
	members []uint32
	weight  float64
	name    string
}

func (c *Classes) lay(l layout) {
	if c.ByName {
		l = l.in("named")
	}
	l = l.in("classes")
	l.list(&c.members)
	array(l, "names", &c.names)
	array(l, "entries", &c.entries)
	array(l, "buckets", &c.buckets)
	numbers(l, &c.count)
}

// Build starts to track the groups.
func (c *Classes) Build(ctx context.Context, groups projection.Groups) error {
	count := len(groups.Weights)
	*c = Classes{ByName: c.ByName, buckets: make([]uint32, 1<<bits.Len(uint(count))), entries: make([]classEntry, 0, count)}
	for i := range count {
		if i%checkSteps == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if !c.add(groupAt(groups, i)) {
			return errCostly
		}
	}
	return nil
}

// Update returns all groups of the classes that change, as they were and as they are, with the labels
// of those added.
func (c *Classes) Update(ctx context.Context, added, removed projection.Groups) (before, after projection.Groups, err error) {
	b := newBudget(ctx, 4*lookupSteps*int64(c.count))
	before.Labels, after.Labels = added.Labels, added.Labels
	var changed []group // one of each class
	byHash := map[uint64][]group{}
	for _, groups := range []projection.Groups{added, removed} {
		for i := 0; i < len(groups.Weights) && b.err == nil; i++ {
			b.spend(lookupSteps)
			g := groupAt(groups, i)
			if hash := c.hash(g); !slices.ContainsFunc(byHash[hash], func(other group) bool { return c.alike(g, other) }) {
				byHash[hash], changed = append(byHash[hash], g), append(changed, g)
				c.appendClass(&before, g, b)
			}
		}
	}
	for i := 0; i < len(added.Weights) && b.err == nil; i++ {
		if !c.add(groupAt(added, i)) {
			b.fail(errCostly)
		}
	}
	for i := 0; i < len(removed.Weights) && b.err == nil; i++ {
		c.remove(groupAt(removed, i), b)
	}
	for i := 0; i < len(changed) && b.err == nil; i++ {
		c.appendClass(&after, changed[i], b)
	}
	if b.err == nil && (c.count > 2*len(c.buckets) || mostlyStale(c.count, len(c.entries))) {
		b.fail(c.Build(ctx, c.all()))
	}
	return before, after, b.err
}

// add reports false if the names would outgrow their offsets.
func (c *Classes) add(g group) bool {
	if len(c.names)+len(g.name) >= none {
		return false
	}
	first := c.bucket(g)
	c.members.Append(g.members)
	c.names = append(c.names, g.name...)
	c.entries = append(c.entries, classEntry{weight: g.weight, nameEnd: uint32(len(c.names)), next: *first})
	*first = uint32(len(c.entries))
	c.count++
	return true
}

func (c *Classes) remove(g group, b *budget) {
	for link := c.bucket(g); *link != 0; link = &c.entries[*link-1].next {
		b.spend(lookupSteps / 4)
		if other := c.at(*link - 1); g.weight == other.weight && g.name == other.name && slices.Equal(g.members, other.members) {
			*link = c.entries[*link-1].next
			c.count--
			return
		}
	}
	b.fail(errInconsistent)
}

// appendClass appends the groups that are like g.
func (c *Classes) appendClass(to *projection.Groups, g group, b *budget) {
	for link := *c.bucket(g); link != 0; link = c.entries[link-1].next {
		b.spend(2 * lookupSteps)
		if other := c.at(link - 1); c.alike(g, other) {
			other.appendTo(to)
		}
	}
}

func (c *Classes) all() (groups projection.Groups) {
	for _, link := range c.buckets {
		for ; link != 0; link = c.entries[link-1].next {
			c.at(link - 1).appendTo(&groups)
		}
	}
	return groups
}

func (c *Classes) at(id uint32) group {
	var nameStart uint32
	if id > 0 {
		nameStart = c.entries[id-1].nameEnd
	}
	return group{members: c.members.At(int(id)), weight: c.entries[id].weight, name: string(c.names[nameStart:c.entries[id].nameEnd])}
}

func (c *Classes) goesByName(g group) bool { return c.ByName && g.name != "" }

func (c *Classes) alike(g, other group) bool {
	if c.goesByName(g) || c.goesByName(other) {
		return g.name == other.name
	}
	return slices.Equal(g.members, other.members)
}

func (c *Classes) hash(g group) uint64 {
	if c.goesByName(g) {
		return xxh3.HashString(g.name)
	}
	var hash int64
	for _, v := range g.members {
		hash = mix(hash, uint64(v))
	}
	return uint64(hash)
}

func (c *Classes) bucket(g group) *uint32 { return &c.buckets[c.hash(g)&uint64(len(c.buckets)-1)] }

func groupAt(groups projection.Groups, i int) group {
	return group{members: groups.Members.At(i), weight: groups.Weights[i], name: groups.Names[i]}
}

func (g group) appendTo(groups *projection.Groups) {
	groups.Members.Append(g.members)
	groups.Weights, groups.Names = append(groups.Weights, g.weight), append(groups.Names, g.name)
}
