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

// Query returns the facets that hold a vertex of a complex that is kept elsewhere, or none if that vertex
// is not available.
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
	remote := &remoteOracle{query: query, pool: pool, steps: options.Samples, ids: make(map[string]uint32), limit: cacheBytes}
	if pool.Memory > 0 {
		remote.limit = min(remote.limit, pool.Memory/4)
	}
	first, err := remote.visit(ctx, remote.id(start))
	if err != nil {
		return Exploration{}, err
	}
	if len(first.neighbours) == 0 {
		return Exploration{}, fmt.Errorf("cannot start at %q: %w", start, ErrIsolatedStart)
	}
	random := rand.New(rand.NewPCG(options.Seed, 0))
	batches, err := newWalker(remote, options.Size).walk(ctx, random, first.vertexInfo, options.Samples-1, maxBatches)
	if errors.Is(err, ErrBudgetSpent) && len(batches) > 1 {
		err = nil
	}
	return Exploration{Batches: batches, EmptyReplies: remote.emptyReplies}, err
}

// remoteOracle is the oracle behind a Query. It caches replies.
type remoteOracle struct {
	query        Query
	pool         parallel.Pool
	taken, steps int
	emptyReplies int
	ids          map[string]uint32
	labels       []string
	// Replies are kept in two generations: when the young one is full, the old one is dropped.
	young, old   map[uint32]reply
	bytes, limit int64
}

type reply struct {
	vertexInfo
	adjacent []uint32 // the neighbours again, ascending
}

func (o *remoteOracle) id(label string) uint32 {
	id, known := o.ids[label]
	if !known {
		id = uint32(len(o.labels))
		o.ids[label], o.labels = id, append(o.labels, label)
	}
	return id
}

func (o *remoteOracle) follow(ctx context.Context, from, to uint32) (vertexInfo, error) {
	o.taken++
	if o.taken%16 == 0 {
		o.pool.Report(int64(o.taken), int64(o.steps))
	}
	far, err := o.visit(ctx, to)
	if err != nil || !sets.Has(far.adjacent, from) {
		return vertexInfo{}, err
	}
	return far.vertexInfo, nil
}

func (o *remoteOracle) visit(ctx context.Context, v uint32) (reply, error) {
	r, known := o.young[v]
	if known {
		return r, nil
	}
	r, known = o.old[v]
	if !known {
		facets, err := o.query(ctx, o.labels[v])
		if err != nil {
			return reply{}, err
		}
		r, err = o.read(v, facets)
		if err != nil {
			return reply{}, err
		}
	}
	if o.young == nil || o.bytes > o.limit/2 {
		o.old, o.young, o.bytes = o.young, make(map[uint32]reply), 0
	}
	o.young[v] = r
	o.bytes += int64(200 + 4*(len(r.facets.Offsets)+len(r.facets.Vertices)+2*len(r.neighbours)))
	return r, nil
}

// read numbers the vertices of a reply. Neighbours go in the order of their labels, so the walk does
// not depend on the order of the reply.
func (o *remoteOracle) read(v uint32, facets [][]string) (reply, error) {
	groups := make([][]uint32, 0, len(facets))
	var others []string
	for _, facet := range facets {
		if len(facet) == 0 {
			continue
		}
		if !slices.Contains(facet, o.labels[v]) {
			return reply{}, fmt.Errorf("the reply for vertex %q has a facet without it, starting with %q: "+
				"each facet must list all of its members", o.labels[v], facet[0])
		}
		group := make([]uint32, len(facet))
		for i, label := range facet {
			group[i] = o.id(label)
			if group[i] != v {
				others = append(others, label)
			}
		}
		groups = append(groups, group)
	}
	if len(groups) == 0 {
		o.emptyReplies++
	}
	slices.Sort(others)
	r := reply{vertexInfo: vertexInfo{vertex: v, facets: new(sets.Of(groups...))}}
	for _, label := range slices.Compact(others) {
		r.neighbours = append(r.neighbours, o.ids[label])
	}
	r.adjacent = slices.Sorted(slices.Values(r.neighbours))
	return r, nil
}

func (o *remoteOracle) word(visited []vertexInfo) simplet.Word {
	// Every face but a vertex has two members, so the longest reply need not be read.
	longest := 0
	for i, s := range visited {
		if s.facets.Len() > visited[longest].facets.Len() {
			longest = i
		}
	}
	var word simplet.Word
	for i, s := range visited {
		if i == longest {
			continue
		}
		for f := range s.facets.Len() {
			var met simplet.Face
			for j := range visited {
				if sets.Has(s.facets.At(f), visited[j].vertex) {
					met |= 1 << j
				}
			}
			word |= 1 << met
		}
	}
	return word.Closure()
}
