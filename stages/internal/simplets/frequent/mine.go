package frequent

import (
	"cmp"
	"context"
	"fmt"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Options say which simplets to find.
type Options struct {
	MinSupport   int // at least 1
	MaxSize      int // 2 to simplet.MaxSize
	MinDimension int
	// Exact asks for each support, and not just a proof that it reaches MinSupport.
	Exact bool
	// Top, if positive, keeps that many simplets of highest support. It implies Exact.
	Top int
	// Images keeps each simplet's images. It implies Exact.
	Images bool
	// Examine, if set, decides each round's candidates in place of a local Examiner.
	Examine func(context.Context, []Candidate) error
}

// Pattern is a frequent simplet.
type Pattern struct {
	Word simplet.Word
	// Support is exact if that was asked for, and otherwise a lower bound.
	Support int
	// possible holds, for each role, a superset of its image.
	possible []vertexSet
}

// Image lists the vertices that can play a role, ascending. It needs Options.Images.
func (c *Complex) Image(pattern Pattern, role int) []uint32 {
	image := make([]uint32, 0, pattern.possible[role].count())
	for v := range pattern.possible[role].all {
		image = append(image, c.original[v])
	}
	slices.Sort(image)
	return image
}

// Mine returns the frequent simplets by falling support; ties go to the smaller simplet, then to the
// one with fewer faces.
//
// It walks the lattice in rounds. Widening the frequent trees gives the trees of the next size, and
// every other simplet of that size inflates from one of them, a face at a time. So all of a
// candidate's parents are decided before it is, and it inherits what each has ruled out.
func Mine(ctx context.Context, pool parallel.Pool, c *Complex, options Options) ([]Pattern, error) {
	options.Exact = options.Exact || options.Images || options.Top > 0
	if options.Examine == nil {
		options.Examine = NewExaminer(c, pool).Examine
	}
	point := Pattern{Word: simplet.Of(1), Support: c.Vertices(), possible: []vertexSet{firstVertices(c.Vertices(), c.Vertices())}}
	m := miner{Options: options, complex: c, pool: pool.Quiet(), frequent: map[simplet.Word]Pattern{point.Word: point}}
	trees := []simplet.Word{point.Word}
	for size := 2; size <= options.MaxSize; size++ {
		var err error
		if trees, err = m.round(ctx, widen(trees)); err != nil {
			return nil, err
		}
		for layer := trees; len(layer) > 0; {
			next, err := m.round(ctx, inflate(layer))
			if err != nil {
				return nil, err
			}
			if size == options.MaxSize {
				m.forget(layer)
			}
			layer = next
		}
	}
	m.rank()
	return m.found, nil
}

type miner struct {
	Options
	complex  *Complex
	pool     parallel.Pool
	frequent map[simplet.Word]Pattern // those that may still be parents
	found    []Pattern
}

// round decides the given simplets and returns the frequent ones.
func (m *miner) round(ctx context.Context, words []simplet.Word) ([]simplet.Word, error) {
	held := len(m.frequent) + len(words)
	if m.Images {
		held += len(m.found)
	}
	if err := m.pool.Require(float64(held) * float64(m.MaxSize) * float64(m.complex.Vertices()) / 8 / (1 - cacheShare)); err != nil {
		return nil, fmt.Errorf("%d simplets over %d vertices are %w, or raise min_support, or lower max_size", held, m.complex.Vertices(), err)
	}
	candidates := make([]Candidate, len(words))
	const grain = 16
	err := m.pool.For(ctx, len(words), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			candidates[i] = m.inherit(words[i])
		}
	})
	if err != nil {
		return nil, err
	}
	candidates = slices.DeleteFunc(candidates, func(c Candidate) bool { return c.possible == nil })
	if len(candidates) == 0 {
		return nil, nil
	}
	if err := m.Examine(ctx, candidates); err != nil {
		return nil, err
	}
	var frequent []simplet.Word
	for _, candidate := range candidates {
		if candidate.support > 0 {
			frequent = append(frequent, candidate.word)
			m.keep(candidate)
		}
	}
	if m.Top > 0 && len(m.found) >= m.Top {
		// Later rounds lose ties, so they must exceed the least support among the top so far.
		m.rank()
		m.MinSupport = m.found[m.Top-1].Support + 1
	}
	return frequent, nil
}

// inherit returns the candidate for a simplet, or the zero Candidate if a parent is not frequent.
// Anti-monotonicity: a match of a simplet holds a match of each parent, so
// a role's image lies within the parent's.
func (m *miner) inherit(word simplet.Word) Candidate {
	from := parents(word)
	if slices.ContainsFunc(from, func(p parent) bool { return m.frequent[p.word].Support < m.MinSupport }) {
		return Candidate{}
	}
	candidate := Candidate{word: word, minSupport: m.MinSupport, exact: m.Exact}
	for _, roles := range word.Orbits() {
		role := firstRole(roles)
		possible := m.complex.eligible(word, role)
		// The parents come in every symmetric position, so one role of each orbit is enough.
		for _, p := range from {
			if inherited := m.frequent[p.word].possible; int(p.roles[role]) < len(inherited) {
				possible.intersect(inherited[p.roles[role]])
			}
		}
		candidate.possible = append(candidate.possible, possible)
	}
	return candidate
}

func (m *miner) keep(candidate Candidate) {
	pattern := Pattern{Word: candidate.word, Support: candidate.support, possible: make([]vertexSet, candidate.word.Size())}
	for i, roles := range candidate.word.Orbits() {
		for role := range pattern.possible {
			if roles.Has(role) {
				pattern.possible[role] = candidate.possible[i]
			}
		}
	}
	m.frequent[pattern.Word] = pattern
	if !m.Images {
		pattern.possible = nil
	}
	if pattern.Word.Dimension() >= m.MinDimension {
		m.found = append(m.found, pattern)
	}
}

func (m *miner) forget(words []simplet.Word) {
	for _, word := range words {
		delete(m.frequent, word)
	}
}

func (m *miner) rank() {
	slices.SortFunc(m.found, func(a, b Pattern) int {
		return cmp.Or(
			cmp.Compare(b.Support, a.Support),
			cmp.Compare(a.Word.Size(), b.Word.Size()),
			cmp.Compare(bits.OnesCount64(uint64(a.Word)), bits.OnesCount64(uint64(b.Word))),
			cmp.Compare(a.Word, b.Word),
		)
	})
	if m.Top > 0 && len(m.found) > m.Top {
		m.found = m.found[:m.Top]
	}
}
