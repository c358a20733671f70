package estimate

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Query returns the facets around a vertex of a complex that is kept elsewhere, or none if it will
// not tell of that vertex.
type Query func(ctx context.Context, vertex string) (facets [][]string, err error)

// ErrBudgetSpent is returned by a Query that may ask no more. The walk ends with what it has.
var ErrBudgetSpent = errors.New("the budget of queries is spent")

// ErrIsolatedStart reports a start from which no edge leads.
var ErrIsolatedStart = errors.New("it shares no facet with another vertex")

// cacheBytes is roughly the most that the remembered replies take, unless the pool allows less.
const cacheBytes = 256 << 20

// Exploration is the outcome of a walk over a complex that is kept elsewhere.
type Exploration struct {
	Batches      []Batch // for Shares
	EmptyReplies int     // replies that held no facets
}

// Explore walks from the start, asking only about the vertices that it reaches. It remembers
// replies, so it may well make fewer queries than it takes steps.
func Explore(ctx context.Context, pool parallel.Pool, query Query, start string, options Options) (Exploration, error) {
	t := &remote{query: query, pool: pool, steps: options.Samples, ids: make(map[string]uint32), limit: cacheBytes}
	if pool.Memory > 0 {
		t.limit = min(t.limit, pool.Memory/4)
	}
	first, err := t.visit(ctx, t.id(start))
	if err != nil {
		return Exploration{}, err
	}
	if len(first.neighbours) == 0 {
		return Exploration{}, fmt.Errorf("cannot start at %q: %w", start, ErrIsolatedStart)
	}
	random := rand.New(rand.NewPCG(options.Seed, 0))
	batches, err := newWalker(t, options.Size).walk(ctx, random, first.stop, options.Samples-1, maxBatches)
	if errors.Is(err, ErrBudgetSpent) && len(batches) > 1 {
		err = nil
	}
	return Exploration{Batches: batches, EmptyReplies: t.silent}, err
}

// remote is the terrain behind a Query.
type remote struct {
	query        Query
	pool         parallel.Pool
	taken, steps int
	silent       int
	ids          map[string]uint32
	labels       []string
	// Replies are kept in two generations: when the young one is full, the old one is dropped.
	young, old  map[uint32]reply
	held, limit int64
}

type reply struct {
	stop
	adjacent []uint32 // the neighbours again, ascending
}

func (t *remote) id(label string) uint32 {
	id, known := t.ids[label]
	if !known {
		id = uint32(len(t.labels))
		t.ids[label], t.labels = id, append(t.labels, label)
	}
	return id
}

func (t *remote) cross(ctx context.Context, from, to uint32) (stop, error) {
	if t.taken++; t.taken%16 == 0 {
		t.pool.Report(int64(t.taken), int64(t.steps))
	}
	far, err := t.visit(ctx, to)
	if err != nil || !sets.Has(far.adjacent, from) {
		return stop{}, err
	}
	return far.stop, nil
}

func (t *remote) visit(ctx context.Context, v uint32) (reply, error) {
	r, known := t.young[v]
	if known {
		return r, nil
	}
	if r, known = t.old[v]; !known {
		facets, err := t.query(ctx, t.labels[v])
		if err != nil {
			return reply{}, err
		}
		if r, err = t.read(v, facets); err != nil {
			return reply{}, err
		}
	}
	if t.young == nil || t.held > t.limit/2 {
		t.old, t.young, t.held = t.young, make(map[uint32]reply), 0
	}
	t.young[v] = r
	t.held += int64(200 + 4*(len(r.facets.Offsets)+len(r.facets.Vertices)+2*len(r.neighbours)))
	return r, nil
}

// read numbers the vertices of a reply. Neighbours go in the order of their labels, so the walk does
// not depend on the order of the reply.
func (t *remote) read(v uint32, facets [][]string) (reply, error) {
	groups := make([][]uint32, 0, len(facets))
	var others []string
	for _, facet := range facets {
		if len(facet) == 0 {
			continue
		}
		if !slices.Contains(facet, t.labels[v]) {
			return reply{}, fmt.Errorf("the reply for vertex %q has a facet without it, starting with %q: "+
				"each facet must list all of its members", t.labels[v], facet[0])
		}
		group := make([]uint32, len(facet))
		for i, label := range facet {
			if group[i] = t.id(label); group[i] != v {
				others = append(others, label)
			}
		}
		groups = append(groups, group)
	}
	if len(groups) == 0 {
		t.silent++
	}
	slices.Sort(others)
	r := reply{stop: stop{vertex: v, facets: new(sets.Of(groups...))}}
	for _, label := range slices.Compact(others) {
		r.neighbours = append(r.neighbours, t.ids[label])
	}
	r.adjacent = slices.Sorted(slices.Values(r.neighbours))
	return r, nil
}

func (t *remote) word(stops []stop) simplet.Word {
	// Every face but a vertex has two members, so the longest reply need not be read.
	busiest := 0
	for i, s := range stops {
		if s.facets.Len() > stops[busiest].facets.Len() {
			busiest = i
		}
	}
	var word simplet.Word
	for i, s := range stops {
		if i == busiest {
			continue
		}
		for f := range s.facets.Len() {
			var met simplet.Face
			for j := range stops {
				if sets.Has(s.facets.At(f), stops[j].vertex) {
					met |= 1 << j
				}
			}
			word |= 1 << met
		}
	}
	return word.Closure()
}
