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

// firstPassSteps limits a search in the first pass over a simplet. A vertex whose search takes longer is
// retried in a later pass. By then the others may have decided the simplet, or ruled out what made the
// search long.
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
	return &Examiner{complex: c, pool: pool, matchers: newMatchers(c, pool)}
}

// Examine decides each candidate, in place.
func (e *Examiner) Examine(ctx context.Context, candidates []Candidate) error {
	const enoughToBalance = 4
	if len(candidates) >= enoughToBalance*len(e.matchers) {
		return e.pool.Try(ctx, len(candidates), 1, func(worker, i, _ int) error {
			return newExamination(e.complex, &candidates[i]).run(ctx, e.matchers[worker:worker+1])
		})
	}
	for i := range candidates {
		if err := newExamination(e.complex, &candidates[i]).run(ctx, e.matchers); err != nil {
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

// examination decides one candidate: Algorithm 2 of the paper, or Algorithm 3 if the support must be
// exact. An automorphism turns a match into a match, so one role is searched for each orbit.
type examination struct {
	*Candidate
	inEveryImage int // the first so many vertices are in every image
	orbits       []*orbit
	orbitOf      []*orbit
	infrequent   atomic.Bool
}

func newExamination(c *Complex, candidate *Candidate) *examination {
	word := candidate.word
	// A facet as large as the simplet holds it in every arrangement.
	t := &examination{Candidate: candidate, inEveryImage: c.inFacetOfSize[word.Size()], orbitOf: make([]*orbit, word.Size())}
	for i, roles := range word.Orbits() {
		role := firstRole(roles)
		o := &orbit{
			role: role, degree: word.Neighbours(role).Size(),
			possible: candidate.possible[i], proven: firstVertices(t.inEveryImage, c.Vertices()),
		}
		o.lower.Store(int64(t.inEveryImage))
		o.upper.Store(int64(o.possible.count()))
		t.orbits = append(t.orbits, o)
		for role := range t.orbitOf {
			if roles.Has(role) {
				t.orbitOf[role] = o
			}
		}
	}
	// Fail first: the role with the fewest possible vertices is the likeliest to miss the threshold, and
	// what it rules out helps the others.
	slices.SortStableFunc(t.orbits, func(a, b *orbit) int {
		return cmp.Or(cmp.Compare(a.upper.Load(), b.upper.Load()), cmp.Compare(b.degree, a.degree))
	})
	t.infrequent.Store(t.orbits[0].upper.Load() < int64(t.minSupport))
	return t
}

func firstRole(roles simplet.Face) int { return bits.TrailingZeros8(uint8(roles)) }

// run decides the candidate with one goroutine for each matcher.
func (e *examination) run(ctx context.Context, matchers []*matcher) error {
	for _, m := range matchers {
		for role, o := range e.orbitOf {
			m.allowed[role] = o.possible
		}
	}
	const blocksAtOnce = 4
	pool := parallel.Pool{Threads: len(matchers)}
	// The last pass enforces arc consistency first, which pays once a search has cost about as much.
	for _, steps := range []int64{firstPassSteps, int64(len(matchers[0].facets.Vertices)), unlimited} {
		for _, o := range e.orbits {
			if e.settled(o) {
				continue
			}
			p := newPlan(e.word, o.role)
			err := pool.For(ctx, len(o.possible), blocksAtOnce, func(worker, lo, hi int) {
				for block := lo; block < hi; block++ {
					e.searchBlock(ctx, matchers[worker], o, p, block, steps)
				}
			})
			if err != nil {
				return err
			}
		}
	}
	e.support = e.finalSupport()
	return nil
}

// settled reports whether more searches for the orbit could not change the result.
func (e *examination) settled(o *orbit) bool {
	lower := o.lower.Load()
	return e.infrequent.Load() || lower == o.upper.Load() || !e.exact && lower >= int64(e.minSupport)
}

// searchBlock tries the undecided vertices among 64 in the orbit's role.
func (e *examination) searchBlock(ctx context.Context, m *matcher, o *orbit, p plan, block int, steps int64) {
	for open := o.possible.block(block) &^ o.proven.block(block); open != 0 && !e.settled(o); open &= open - 1 {
		v := uint32(block*64 + bits.TrailingZeros64(open))
		if o.proven.has(v) {
			continue
		}
		// Exchanging twins turns a match into a match, so they are in the same images.
		if o.proven.has(m.twin[v]) {
			o.prove(v)
			continue
		}
		result := e.search(ctx, m, o, p, v, steps)
		switch result {
		case matched:
			// A match is a witness for every one of its vertices.
			for role, played := range e.orbitOf {
				played.prove(m.match[role])
			}
		case exhausted:
			e.ruleOut(o, v)
		case stopped:
			if ctx.Err() != nil {
				return
			}
		}
	}
}

func (e *examination) search(ctx context.Context, m *matcher, o *orbit, p plan, v uint32, steps int64) outcome {
	m.match[o.role], m.steps = v, steps
	switch {
	case !o.possible.has(m.twin[v]) || m.vertexLink(v).len() < o.degree:
		return exhausted
	case steps == unlimited:
		return m.extendArcConsistent(ctx, e.word, p)
	default:
		return m.extend(ctx, p, 1)
	}
}

// ruleOut records that v is not in the orbit's image.
func (e *examination) ruleOut(o *orbit, v uint32) {
	removed := o.possible.remove(v)
	if !removed {
		return
	}
	if upper := o.upper.Add(-1); upper < int64(e.minSupport) {
		e.infrequent.Store(true)
	}
}

// prove records that v is in the orbit's image.
func (o *orbit) prove(v uint32) {
	if isNew := o.proven.add(v); isNew {
		o.lower.Add(1)
	}
}

// finalSupport is the support or its lower bound, and zero if the simplet is not frequent.
func (e *examination) finalSupport() int {
	if e.infrequent.Load() {
		return 0
	}
	if !e.exact {
		// How far the searches overshot depends on their order, so it is left out of the bound.
		return max(e.minSupport, e.inEveryImage)
	}
	least := e.orbits[0].lower.Load()
	for _, o := range e.orbits {
		least = min(least, o.lower.Load())
	}
	return int(least)
}
