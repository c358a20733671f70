package community

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Listed is a community with its number and its vertices, in no fixed order.
type Listed struct {
	Community
	Number  int
	Members []uint32
}

// memberBytes covers a member in its list, in the table, and on the way to the next stage.
const memberBytes = 16

// List returns the communities that keep accepts, in order. It takes time in proportion to the cells
// and to the members listed, as a community reuses the lists of those inside it.
func (h *Hierarchy) List(ctx context.Context, pool parallel.Pool, keep func(Community) bool) ([]Listed, error) {
	var listed []Listed
	var outer []int32 // by listed community: the next listed one around it
	nearest := make([]int32, len(h.Communities))
	for number, c := range h.Communities {
		nearest[number] = None
		if c.Parent != None {
			nearest[number] = nearest[c.Parent]
		}
		if keep(c) {
			outer = append(outer, nearest[number])
			nearest[number] = int32(len(listed))
			listed = append(listed, Listed{Community: c, Number: number})
		}
	}
	for cell, community := range h.innermost {
		if community == None {
			continue
		}
		if i := nearest[community]; i != None {
			listed[i].Members = append(listed[i].Members, h.cells.At(cell)...)
		}
	}
	lastSeenIn := slices.Repeat([]int32{None}, h.cells.Bound())
	total := 0
	for i := int32(len(listed)) - 1; i >= 0 && ctx.Err() == nil; i-- {
		members := slices.Clone(slices.DeleteFunc(listed[i].Members, func(v uint32) bool {
			repeat := lastSeenIn[v] == i
			lastSeenIn[v] = i
			return repeat
		}))
		listed[i].Members = members
		if outer[i] != None {
			listed[outer[i]].Members = append(listed[outer[i]].Members, members...)
		}
		total += len(members)
		if total > math.MaxInt32 {
			return nil, fmt.Errorf("the %d communities have more than %d members together, too many to list: choose one k, or summits", len(listed), total)
		}
		if err := pool.Require(float64(total) * memberBytes); err != nil {
			return nil, fmt.Errorf("the %d communities have more than %d members together, %w, or choose one k, or summits", len(listed), total, err)
		}
	}
	return listed, ctx.Err()
}

// Bridges yields each listed community with those of its members that also lie in a listed community
// that shares no cell with it.
func (h *Hierarchy) Bridges(listed []Listed) iter.Seq2[*Listed, uint32] {
	return func(yield func(*Listed, uint32) bool) {
		// Two communities share no cell when one comes after all the descendants of the other.
		type extent struct{ lastStart, firstEnd int }
		extents := slices.Repeat([]extent{{0, math.MaxInt}}, h.cells.Bound())
		for _, c := range listed {
			for _, v := range c.Members {
				extents[v] = extent{c.Number, min(extents[v].firstEnd, c.end)}
			}
		}
		for i := range listed {
			c := &listed[i]
			for _, v := range c.Members {
				if (extents[v].lastStart >= c.end || extents[v].firstEnd <= c.Number) && !yield(c, v) {
					return
				}
			}
		}
	}
}
