package frequent

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// firstPassSteps limits a search in the first pass over a simplet. Hard vertices wait for later
// passes, by when the easy ones may have settled the question or ruled out what made them hard.
const firstPassSteps = 512

// Candidate is a simplet and what is known of it. Examining one needs nothing else but the complex,
// so candidates can be sent to other machines.
type Candidate struct {
	word       simplet.Word
	minSupport int
	exact      bool
	// possible holds, for each orbit of the roles, the vertices not yet ruled out. After an exact
	// examination of a frequent simplet these are its images.
	possible []vertexSet
	// support is set by the examination: zero if the simplet is not frequent.
	support int
}

// Examiner decides candidates on this machine. It keeps its caches from one call to the next, and
// serves one call at a time.
type Examiner struct {
	complex  *Complex
	pool     parallel.Pool
	matchers []*matcher
}

// NewExaminer returns an examiner that uses the pool's threads.
func NewExaminer(c *Complex, pool parallel.Pool) *Examiner {
	return &Examiner{complex: c, pool: pool, matchers: newMatchers(c, pool.Workers())}
}

// Examine decides each candidate, in place.
func (e *Examiner) Examine(ctx context.Context, candidates []Candidate) error {
	const enoughToBalance = 4
	if len(candidates) >= enoughToBalance*len(e.matchers) {
		return e.pool.Try(ctx, len(candidates), 1, func(worker, i, _ int) error {
			return newTrial(e.complex, &candidates[i]).run(ctx, e.matchers[worker:worker+1])
		})
	}
	for i := range candidates {
		if err := newTrial(e.complex, &candidates[i]).run(ctx, e.matchers); err != nil {
			return err
		}
	}
	return nil
}

// orbit is the state of one class of interchangeable roles, which all have the same image.
type orbit struct {
	role, degree     int
	possible, proven vertexSet
	// The image has between lower and upper vertices.
	lower, upper atomic.Int64
}

// trial is the examination of one candidate.
type trial struct {
	*Candidate
	granted    int // vertices that play every role
	orbits     []*orbit
	orbitOf    []*orbit
	infrequent atomic.Bool
}

func newTrial(c *Complex, candidate *Candidate) *trial {
	word := candidate.word
	// A facet as large as the simplet holds it in every arrangement.
	t := &trial{Candidate: candidate, granted: c.within[word.Size()], orbitOf: make([]*orbit, word.Size())}
	for i, roles := range word.Orbits() {
		role := firstRole(roles)
		o := &orbit{
			role: role, degree: word.Neighbours(role).Size(),
			possible: candidate.possible[i], proven: firstVertices(t.granted, c.Vertices()),
		}
		o.lower.Store(int64(t.granted))
		o.upper.Store(int64(o.possible.count()))
		t.orbits = append(t.orbits, o)
		for role := range t.orbitOf {
			if roles.Has(role) {
				t.orbitOf[role] = o
			}
		}
	}
	// The scarcest role is the likeliest to fall short, and what it rules out helps the others.
	slices.SortStableFunc(t.orbits, func(a, b *orbit) int {
		return cmp.Or(cmp.Compare(a.upper.Load(), b.upper.Load()), cmp.Compare(b.degree, a.degree))
	})
	t.infrequent.Store(t.orbits[0].upper.Load() < int64(t.minSupport))
	return t
}

func firstRole(roles simplet.Face) int { return bits.TrailingZeros8(uint8(roles)) }

// run settles the candidate with one goroutine for each matcher.
func (t *trial) run(ctx context.Context, matchers []*matcher) error {
	for _, m := range matchers {
		for role, o := range t.orbitOf {
			m.allowed[role] = o.possible
		}
	}
	const blocksAtOnce = 4
	pool := parallel.Pool{Threads: len(matchers)}
	// The last pass narrows each search first, which is worth it once a search has cost about as much.
	for _, steps := range []int64{firstPassSteps, int64(len(matchers[0].facets.Vertices)), unlimited} {
		for _, o := range t.orbits {
			if t.settled(o) {
				continue
			}
			p := newPlan(t.word, o.role)
			err := pool.For(ctx, len(o.possible), blocksAtOnce, func(worker, lo, hi int) {
				for block := lo; block < hi; block++ {
					t.searchBlock(ctx, matchers[worker], o, p, block, steps)
				}
			})
			if err != nil {
				return err
			}
		}
	}
	t.support = t.verdict()
	return nil
}

// settled reports whether more searches for the orbit could not change the verdict.
func (t *trial) settled(o *orbit) bool {
	lower := o.lower.Load()
	return t.infrequent.Load() || lower == o.upper.Load() || !t.exact && lower >= int64(t.minSupport)
}

// searchBlock tries the undecided vertices among 64 in the orbit's role.
func (t *trial) searchBlock(ctx context.Context, m *matcher, o *orbit, p plan, block int, steps int64) {
	for open := o.possible.block(block) &^ o.proven.block(block); open != 0 && !t.settled(o); open &= open - 1 {
		v := uint32(block*64 + bits.TrailingZeros64(open))
		if o.proven.has(v) {
			continue
		}
		if o.proven.has(m.twin[v]) {
			o.prove(v)
			continue
		}
		switch t.search(ctx, m, o, p, v, steps) {
		case matched:
			// A match is a witness for every one of its vertices.
			for role, played := range t.orbitOf {
				played.prove(m.match[role])
			}
		case exhausted:
			if o.possible.remove(v) && o.upper.Add(-1) < int64(t.minSupport) {
				t.infrequent.Store(true)
			}
		case stopped:
			if ctx.Err() != nil {
				return
			}
		}
	}
}

func (t *trial) search(ctx context.Context, m *matcher, o *orbit, p plan, v uint32, steps int64) outcome {
	m.match[o.role], m.steps = v, steps
	switch {
	case !o.possible.has(m.twin[v]) || m.around(v).len() < o.degree:
		return exhausted
	case steps == unlimited:
		return m.extendNarrowly(ctx, t.word, p)
	default:
		return m.extend(ctx, p, 1)
	}
}

func (o *orbit) prove(v uint32) {
	if o.proven.add(v) {
		o.lower.Add(1)
	}
}

func (t *trial) verdict() int {
	if t.infrequent.Load() {
		return 0
	}
	if !t.exact {
		// How far the searches overshot depends on their order, so it is left out of the bound.
		return max(t.minSupport, t.granted)
	}
	least := t.orbits[0].lower.Load()
	for _, o := range t.orbits {
		least = min(least, o.lower.Load())
	}
	return int(least)
}
