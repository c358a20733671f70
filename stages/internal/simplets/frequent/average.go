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
// It alternates between listing all occurrences and drawing that many samples, with a limit on steps that
// doubles each time, and the first to finish gives the answer. So the mean of a rare simplet, which
// sampling would seldom hit, is exact. The limit is in steps and not in time, so the result does not
// depend on the machine.
func (c *Complex) Averages(ctx context.Context, pool parallel.Pool, words []simplet.Word, samples int, seed uint64,
	measure func(vertices []uint32) float64,
) ([]Average, error) {
	averages := make([]Average, len(words))
	matchers := newMatchers(c, pool)
	err := pool.For(ctx, len(words), 1, func(worker, i, _ int) {
		s := newAverager(matchers[worker], words[i], measure)
		random := rand.New(rand.NewPCG(seed, uint64(words[i])))
		// A step of listing may call the measure, and so takes about as long as several of sampling.
		const stepsPerSample, samplingPace = 16, 16
		for steps := int64(samples) * stepsPerSample; ctx.Err() == nil; steps *= 2 {
			if all, finished := s.list(ctx, steps); finished {
				averages[i] = all.average(true)
				return
			}
			enough := s.sample(ctx, random, samples, samplingPace*steps)
			if enough {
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

// averager visits the matches of one simplet. Every occurrence has equally many matches, so a mean over
// matches is a mean over occurrences.
type averager struct {
	*matcher
	plan     plan
	measure  func([]uint32) float64
	vertices []uint32
	// trees[role][v] counts the maps of the spanning tree's subtree at the role that send the role to v,
	// repeats allowed. Drawing in proportion to it makes all matches of a tree equally likely.
	trees   [simplet.MaxSize][]float64
	roots   []float64 // running total of each vertex's chance to be the root
	choices []uint32
	totals  []float64
	drawn   weightedSum
}

func newAverager(m *matcher, word simplet.Word, measure func([]uint32) float64) *averager {
	root := 0
	for role := range word.Size() {
		m.allowed[role] = m.eligible(word, role)
		if word.Neighbours(role).Size() > word.Neighbours(root).Size() {
			root = role
		}
	}
	return &averager{matcher: m, plan: newPlan(word, root), measure: measure, vertices: make([]uint32, word.Size())}
}

func (a *averager) value() float64 {
	for role := range a.vertices {
		a.vertices[role] = a.original[a.match[role]]
	}
	return a.measure(a.vertices)
}

// list visits every match, unless that takes more than the given steps.
func (a *averager) list(ctx context.Context, steps int64) (all weightedSum, finished bool) {
	a.steps, a.visit = steps, func() { all.add(a.value(), 1) }
	root := a.plan[0].role
	for v := range a.allowed[root].all {
		a.match[root] = v
		if result := a.extend(ctx, a.plan, 1); result == stopped {
			return all, false
		}
	}
	return all, true
}

// sample draws until it has enough matches, which it reports, or has taken the given steps.
func (a *averager) sample(ctx context.Context, random *rand.Rand, samples int, steps int64) bool {
	if a.roots == nil {
		a.countTrees(ctx)
	}
	for a.steps = steps; a.steps > 0 && a.drawn.terms < samples && ctx.Err() == nil; {
		if weight := a.draw(random); weight > 0 {
			a.drawn.add(a.value(), weight)
		}
	}
	return a.drawn.terms == samples
}

func (a *averager) countTrees(ctx context.Context) {
	for _, step := range a.plan {
		a.trees[step.role] = make([]float64, a.Vertices())
		for v := range a.allowed[step.role].all {
			a.trees[step.role][v] = 1
		}
	}
	for depth, step := range slices.Backward(a.plan[1:]) {
		above := a.plan.treeParent(depth + 1)
		for v := range a.allowed[above].all {
			if ctx.Err() != nil {
				return
			}
			ways := 0.0
			for u := range a.vertexLink(v).all {
				if u != v {
					ways += a.trees[step.role][u]
				}
			}
			a.trees[above][v] *= ways
		}
	}
	// Most trees are at hubs, but a denser simplet may not be, so half of the roots are drawn uniformly.
	atRoot := a.trees[a.plan[0].role]
	total, possibleRoots := 0.0, 0.0
	for _, ways := range atRoot {
		total, possibleRoots = total+ways, possibleRoots+min(ways, 1)
	}
	a.roots = make([]float64, len(atRoot))
	running := 0.0
	for v, ways := range atRoot {
		if ways > 0 {
			running += ways/total + 1/possibleRoots
		}
		a.roots[v] = running
	}
}

// draw builds one match at random. It returns the inverse of the chance of that match, which undoes
// the bias of the draw, or zero at a dead end.
func (a *averager) draw(random *rand.Rand) float64 {
	a.steps--
	root, weight := pick(random, a.roots)
	a.match[a.plan[0].role] = uint32(root)
	for depth := 1; depth < len(a.plan) && weight > 0; depth++ {
		var links [maxLinks]cursor
		role := a.plan[depth].role
		shortest, others := a.links(&a.plan[depth], links[:0])
		a.steps -= int64(shortest.len())
		a.choices, a.totals = a.choices[:0], a.totals[:0]
		running := 0.0
		for v := range shortest.all {
			if ways := a.trees[role][v]; ways > 0 && inAll(others, v) && !a.taken(a.plan[:depth], v) {
				running += ways
				a.choices, a.totals = append(a.choices, v), append(a.totals, running)
			}
		}
		if len(a.choices) == 0 {
			return 0
		}
		chosen, inverseProbability := pick(random, a.totals)
		a.match[role] = a.choices[chosen]
		weight *= inverseProbability
	}
	return weight
}

// pick draws an index from running totals of weights, and returns the inverse of its chance: zero if
// all weights are.
func pick(random *rand.Rand, totals []float64) (index int, inverseProbability float64) {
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
