package estimate

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"sort"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// minColourings bounds the error that a colouring brings, which no number of samples from it shrinks.
const minColourings = 16

// Color samples by colour coding: SC3, Algorithm 6 of the paper. It gives each vertex one of Size colours,
// counts the trees that have every colour once, and draws from those uniformly. Its batches are for
// Counts.
type Color struct {
	Options
	complex  *induced.Complex
	batches  int
	perBatch int // colourings

	inner        int                   // the vertices from here on have one neighbour
	strideStarts []uint32              // for each vertex with more than one stride of neighbours, the strides before it
	bySize       [][][]colours         // the sets of each size that leave out a colour
	permutations []simplet.Permutation // of the colours
}

// NewColor prepares to sample the complex.
func NewColor(c *induced.Complex, options Options) *Color {
	s := &Color{Options: options, complex: c, strideStarts: []uint32{0}}
	// Colouring takes a pass over the graph, so a small graph can afford many. Each gets about as
	// much time as its samples, and at least a few of those.
	colourings := 8 * s.Samples / max(len(c.Neighbours.Vertices)+c.Order(), 256)
	s.batches = min(max(colourings, minColourings), maxBatches)
	s.perBatch = max(colourings/s.batches, 1)

	s.inner = sort.Search(c.Order(), func(v int) bool { return c.Neighbours.Size(v) == 1 })
	for v := 0; v < s.inner && c.Neighbours.Size(v) > stride; v++ {
		s.strideStarts = append(s.strideStarts, s.strideStarts[v]+uint32(c.Neighbours.Size(v)/stride))
	}
	s.bySize = make([][][]colours, s.Size)
	for size := range s.bySize {
		s.bySize[size] = make([][]colours, s.width())
		for colour := range s.Size {
			own := s.colourSet(uint8(colour))
			for set := range colours(s.width()) {
				if bits.OnesCount(uint(set)) == size && set&own == 0 {
					s.bySize[size][own] = append(s.bySize[size][own], set)
				}
			}
		}
	}
	s.permutations = simplet.Of(1<<s.Size - 1).Automorphisms()
	return s
}

// colours is a set of colours. Trees are rooted at their vertex of the last colour, which therefore
// needs no bit: a root's own set is empty.
type colours = uint32

// width is the number of sets of colours.
func (s *Color) width() int { return 1 << (s.Size - 1) }

func (s *Color) colourSet(colour uint8) colours { return 1 << colour & colours(s.width()-1) }

// Tasks is the number of batches, each of one or more colourings.
func (s *Color) Tasks() int { return s.batches }

// Draw returns the batches from lo up to hi.
func (s *Color) Draw(ctx context.Context, pool parallel.Pool, lo, hi int) ([]Batch, error) {
	bytes := s.tableBytes()
	if err := pool.Require(bytes); err != nil {
		return nil, fmt.Errorf("the counts of colour coding at size %d are %w, or use method walk", s.Size, err)
	}
	if int64(s.inner+2)*int64(s.width()) > math.MaxUint32 {
		return nil, fmt.Errorf("%d vertices are too many for colour coding at size %d: use method walk", s.inner, s.Size)
	}
	pool = pool.LimitByMemory(bytes)
	batches := make([]Batch, hi-lo)
	samplers := make([]*treeSampler, pool.Workers())
	err := pool.Try(ctx, len(batches), 1, func(worker, i, _ int) error {
		if samplers[worker] == nil {
			samplers[worker] = &treeSampler{
				treeCounts: newTreeCounts(s), reader: induced.NewReader(s.complex),
				sums: accumulator{multiplicity: simplet.Word.SpanningTrees},
			}
		}
		sampler := samplers[worker]
		for colouring := (lo + i) * s.perBatch; colouring < (lo+i+1)*s.perBatch; colouring++ {
			sampler.random = rand.New(rand.NewPCG(s.Seed, uint64(colouring)))
			sampler.assignColours(sampler.random)
			if err := sampler.count(ctx); err != nil {
				return err
			}
			if err := sampler.draw(ctx, portion(s.Samples, s.batches*s.perBatch, colouring)); err != nil {
				return err
			}
		}
		batches[i] = sampler.sums.take()
		return nil
	})
	return batches, err
}

// treeSampler draws trees from one colouring after another (Algorithm 3).
type treeSampler struct {
	*treeCounts
	reader *induced.Reader
	sums   accumulator
	random *rand.Rand
	tree   []uint32
}

// draw adds that many trees to the batch. Systematic sampling: their roots are spaced evenly along the
// running count of trees from a random start, which is unbiased, needs no search and varies less than
// independent draws.
func (s *treeSampler) draw(ctx context.Context, samples int) error {
	total := 0.0
	for _, root := range s.roots {
		total += s.rootedAt(root)
	}
	if !(total <= math.MaxFloat64) {
		return fmt.Errorf("a vertex with %d neighbours is in too many trees to count: use method walk", s.complex.Neighbours.Size(0))
	}
	spacing := total / float64(samples)
	weight := spacing / float64(s.perBatch*len(s.permutations))
	start, drawn, passed := s.random.Float64(), 0, 0.0
	all := colours(s.width() - 1)
	for _, root := range s.roots {
		passed += s.rootedAt(root)
		for ; drawn < samples && (start+float64(drawn))*spacing < passed; drawn++ {
			if drawn%1024 == 1023 && ctx.Err() != nil {
				return ctx.Err()
			}
			s.tree = append(s.tree[:0], root)
			if int(root) < s.inner {
				s.grow(root, all)
			} else {
				s.attach(s.complex.Neighbours.At(int(root))[0], all)
			}
			s.sums.add(s.reader.Word(s.tree), float64(weight*s.colourings(s.tree)))
		}
	}
	return nil
}

// grow adds to the tree descendants of v that have exactly these colours.
func (s *treeSampler) grow(v uint32, set colours) {
	for set != 0 {
		branch := s.chooseBranch(v, set, s.random)
		s.attach(s.chooseChild(v, branch, s.random), branch)
		set ^= branch
	}
}

// attach adds a branch with these colours that starts at v.
func (s *treeSampler) attach(v uint32, branch colours) {
	s.tree = append(s.tree, v)
	s.grow(v, branch^s.colourOf(v))
}

// colourings is the number of equally likely ways in which assignColours can colour the vertices. Size! of
// them use every colour.
func (s *treeSampler) colourings(vertices []uint32) float64 {
	var groups [simplet.MaxSize]uint32
	ways := 1
	for i, v := range vertices {
		groups[i] = v / uint32(s.Size)
		free := s.Size
		for _, earlier := range groups[:i] {
			if earlier == groups[i] {
				free--
			}
		}
		ways *= free
	}
	return float64(ways)
}
