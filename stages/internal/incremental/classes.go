package incremental

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/projection"
)

// Classes holds groups in classes that do not affect each other. It serves the computations that look
// at a class as a whole, such as keeping one of equal groups: they are repeated on the classes that change.
type Classes struct {
	byName  bool
	classes map[string][]group
	count   int
	key     []byte
}

type group struct {
	members []uint32
	weight  float64
	name    string
}

// NewClasses puts groups with the same members in one class. With byName, a group that has a name goes
// by that instead.
func NewClasses(ctx context.Context, groups projection.Groups, byName bool) (*Classes, error) {
	c := &Classes{byName: byName, classes: map[string][]group{}, count: len(groups.Weights)}
	for i := range groups.Weights {
		if i%checkSteps == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		g := groupAt(groups, i)
		key := c.keyOf(g)
		c.classes[key] = append(c.classes[key], g)
	}
	return c, nil
}

// Update returns all groups of the classes that change, as they were and as they are, with the labels
// of those added.
func (c *Classes) Update(ctx context.Context, added, removed projection.Groups) (before, after projection.Groups, err error) {
	b := newBudget(ctx, 4*lookupSteps*int64(c.count))
	before.Labels, after.Labels = added.Labels, added.Labels
	changed := map[string]bool{}
	open := func(g group) string {
		key := c.keyOf(g)
		if !changed[key] {
			changed[key] = true
			appendGroups(&before, c.classes[key])
			b.spend(4 * lookupSteps * len(c.classes[key]))
		}
		return key
	}
	for i := range added.Weights {
		b.spend(lookupSteps)
		if b.err != nil {
			break
		}
		g := groupAt(added, i)
		key := open(g)
		c.classes[key] = append(c.classes[key], g)
	}
	for i := 0; i < len(removed.Weights) && b.err == nil; i++ {
		g := groupAt(removed, i)
		key := open(g)
		class := c.classes[key]
		at := slices.IndexFunc(class, g.equals)
		if at < 0 {
			return before, after, errInconsistent
		}
		class[at], class[0] = class[0], group{}
		c.classes[key] = class[1:]
		b.spend(lookupSteps + at)
	}
	for key := range changed {
		appendGroups(&after, c.classes[key])
		if len(c.classes[key]) == 0 {
			delete(c.classes, key)
		}
	}
	c.count += len(added.Weights) - len(removed.Weights)
	return before, after, b.err
}

func (c *Classes) keyOf(g group) string {
	if c.byName && g.name != "" {
		return ":" + g.name
	}
	c.key = append(c.key[:0], '@')
	for _, v := range g.members {
		c.key = binary.AppendUvarint(c.key, uint64(v))
	}
	return string(c.key)
}

func (g group) equals(other group) bool {
	return g.weight == other.weight && g.name == other.name && slices.Equal(g.members, other.members)
}

func groupAt(groups projection.Groups, i int) group {
	return group{members: groups.Members.At(i), weight: groups.Weights[i], name: groups.Names[i]}
}

func appendGroups(to *projection.Groups, class []group) {
	for _, g := range class {
		to.Members.Append(g.members)
		to.Weights, to.Names = append(to.Weights, g.weight), append(to.Names, g.name)
	}
}
