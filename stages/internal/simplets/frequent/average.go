package frequent

import (
	"context"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Average is the mean of a measure over a simplet's occurrences.
type Average struct {
	Mean float64
	// Found is false if the simplet does not occur.
	Found bool
	// Exact says that every occurrence was visited.
	Exact bool
}

// Averages takes the mean of a measure over the occurrences of each simplet. The measure is given an
// occurrence's vertices, must not depend on their order, and may be called concurrently.
//
// Listing all occurrences and drawing that many samples race in turns of doubling length, and the
// first to finish gives the answer. So a simplet that is rare, which sampling would seldom hit, is
// exact. Turns are counted in steps, so the winner does not depend on the machine.
func (c *Complex) Averages(ctx context.Context, pool parallel.Pool, words []simplet.Word, samples int, seed uint64,
	measure func(vertices []uint32) float64,
) ([]Average, error) {
	averages := make([]Average, len(words))
	matchers := newMatchers(c, pool.Workers())
	err := pool.For(ctx, len(words), 1, func(worker, i, _ int) {
		s := newSurvey(matchers[worker], words[i], measure)
		random := rand.New(rand.NewPCG(seed, uint64(words[i])))
		// A step of listing may call the measure, and so takes about as long as several of sampling.
		const stepsPerSample, samplingPace = 16, 16
		for steps := int64(samples) * stepsPerSample; ctx.Err() == nil; steps *= 2 {
			if all, finished := s.list(ctx, steps); finished {
				averages[i] = all.average(true)
				return
			}
			if s.sample(ctx, random, samples, samplingPace*steps) {
				averages[i] = s.drawn.average(false)
				return
			}
		}
	})
	return averages, err
}

type weightedSum struct {
	sum, weight float64
	terms       int
}

func (w *weightedSum) add(value, weight float64) {
	w.sum += value * weight
	w.weight += weight
	w.terms++
}

func (w *weightedSum) average(exact bool) Average {
	if w.terms == 0 {
		return Average{Exact: exact}
	}
	return Average{Mean: w.sum / w.weight, Found: true, Exact: exact}
}

// survey visits the matches of one simplet. Every occurrence has equally many matches, so a mean over
// matches is a mean over occurrences.
type survey struct {
	*matcher
	plan     plan
	measure  func([]uint32) float64
	vertices []uint32
	// trees[role][v] counts the ways to hang the part of a spanning tree below the role from v,
	// repeats allowed. Drawing in proportion to it makes all matches of a tree equally likely.
	trees   [simplet.MaxSize][]float64
	roots   []float64 // running total of each vertex's chance to be the root
	choices []uint32
	totals  []float64
	drawn   weightedSum
}

func newSurvey(m *matcher, word simplet.Word, measure func([]uint32) float64) *survey {
	root := 0
	for role := range word.Size() {
		m.allowed[role] = m.eligible(word, role)
		if word.Neighbours(role).Size() > word.Neighbours(root).Size() {
			root = role
		}
	}
	return &survey{matcher: m, plan: newPlan(word, root), measure: measure, vertices: make([]uint32, word.Size())}
}

func (s *survey) value() float64 {
	for role := range s.vertices {
		s.vertices[role] = s.original[s.match[role]]
	}
	return s.measure(s.vertices)
}

// list visits every match, unless that takes more than the given steps.
func (s *survey) list(ctx context.Context, steps int64) (all weightedSum, finished bool) {
	s.steps, s.visit = steps, func() { all.add(s.value(), 1) }
	root := s.plan[0].role
	for v := range s.allowed[root].all {
		s.match[root] = v
		if s.extend(ctx, s.plan, 1) == stopped {
			return all, false
		}
	}
	return all, true
}

// sample draws on until it has enough matches, which it reports, or has taken the given steps.
func (s *survey) sample(ctx context.Context, random *rand.Rand, samples int, steps int64) bool {
	if s.roots == nil {
		s.countTrees(ctx)
	}
	for s.steps = steps; s.steps > 0 && s.drawn.terms < samples && ctx.Err() == nil; {
		if weight := s.draw(random); weight > 0 {
			s.drawn.add(s.value(), weight)
		}
	}
	return s.drawn.terms == samples
}

func (s *survey) countTrees(ctx context.Context) {
	for _, step := range s.plan {
		s.trees[step.role] = make([]float64, s.Vertices())
		for v := range s.allowed[step.role].all {
			s.trees[step.role][v] = 1
		}
	}
	for depth, step := range slices.Backward(s.plan[1:]) {
		above := s.plan.above(depth + 1)
		for v := range s.allowed[above].all {
			if ctx.Err() != nil {
				return
			}
			ways := 0.0
			for u := range s.around(v).all {
				if u != v {
					ways += s.trees[step.role][u]
				}
			}
			s.trees[above][v] *= ways
		}
	}
	// Trees crowd around hubs, where a denser simplet may not: half of the roots are drawn evenly.
	atRoot := s.trees[s.plan[0].role]
	total, able := 0.0, 0.0
	for _, ways := range atRoot {
		total, able = total+ways, able+min(ways, 1)
	}
	s.roots = make([]float64, len(atRoot))
	running := 0.0
	for v, ways := range atRoot {
		if ways > 0 {
			running += ways/total + 1/able
		}
		s.roots[v] = running
	}
}

// draw builds one match at random. It returns the inverse of the chance of that match, which undoes
// the bias of the draw, or zero at a dead end.
func (s *survey) draw(random *rand.Rand) float64 {
	s.steps--
	root, weight := pick(random, s.roots)
	s.match[s.plan[0].role] = uint32(root)
	for depth := 1; depth < len(s.plan) && weight > 0; depth++ {
		var links [maxLinks]cursor
		role := s.plan[depth].role
		shortest, others := s.links(&s.plan[depth], links[:0])
		s.steps -= int64(shortest.len())
		s.choices, s.totals = s.choices[:0], s.totals[:0]
		running := 0.0
		for v := range shortest.all {
			if ways := s.trees[role][v]; ways > 0 && inAll(others, v) && !s.taken(s.plan[:depth], v) {
				running += ways
				s.choices, s.totals = append(s.choices, v), append(s.totals, running)
			}
		}
		if len(s.choices) == 0 {
			return 0
		}
		chosen, odds := pick(random, s.totals)
		s.match[role] = s.choices[chosen]
		weight *= odds
	}
	return weight
}

// pick draws an index from running totals of weights, and returns the inverse of its chance: zero if
// all weights are.
func pick(random *rand.Rand, totals []float64) (index int, odds float64) {
	total := totals[len(totals)-1]
	target := random.Float64() * total
	index = sort.Search(len(totals), func(i int) bool { return totals[i] > target })
	switch index {
	case len(totals):
		return 0, 0
	case 0:
		return 0, total / totals[0]
	default:
		return index, total / (totals[index] - totals[index-1])
	}
}
