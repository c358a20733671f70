package estimate

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// maxBatches is enough for a standard error that is itself good to about an eighth.
const maxBatches = 32

// Options says what to sample.
type Options struct {
	Size    int // from 3 to 6
	Samples int // trees to draw, or queries to make; at least MinSamples
	Seed    uint64
}

// MinSamples leaves a walk something to measure after its burn-in.
const MinSamples = 100

// Batch is the total weight that some samples gave to each canonical word.
type Batch map[simplet.Word]float64

// Sampler is a method prepared for one complex.
type Sampler interface {
	// Tasks is the number of independent parts of the work.
	Tasks() int
	// Draw returns the batches of the tasks from lo up to hi, in order.
	Draw(ctx context.Context, pool parallel.Pool, lo, hi int) ([]Batch, error)
}

// Estimate is what the samples say of one simplet.
type Estimate struct {
	Simplet      simplet.Word
	Count, Share float64
	Stderr       float64
}

// Counts treats each batch as an estimate of the counts. Stderr is that of Count.
func Counts(batches []Batch) []Estimate {
	estimates := pooled(batches)
	n := float64(len(batches))
	for i := range estimates {
		e := &estimates[i]
		e.Count /= n
		squares := 0.0
		for _, batch := range batches {
			squares += square(batch[e.Simplet] - e.Count)
		}
		e.Stderr = standardError(squares, n) / n
	}
	return estimates
}

// Shares is for batches whose weights are counts times an unknown constant. Count is zero, and
// Stderr is that of Share, by the usual linearisation of a ratio.
func Shares(batches []Batch) []Estimate {
	estimates := pooled(batches)
	totals := make([]float64, len(batches))
	total := 0.0
	for _, e := range estimates {
		total += e.Count
		for b, batch := range batches {
			totals[b] += batch[e.Simplet]
		}
	}
	n := float64(len(batches))
	for i := range estimates {
		e := &estimates[i]
		squares := 0.0
		for b, batch := range batches {
			squares += square(batch[e.Simplet] - float64(e.Share*totals[b]))
		}
		e.Count, e.Stderr = 0, standardError(squares, n)/total
	}
	return estimates
}

// standardError is that of the sum of n batches, given their squared deviations. A spread found from
// so few values is itself uncertain, so it is widened by the ratio of Student's 97.5% quantile to the
// normal one, as a series in 1/freedom. An estimate ± 1.96 of these is then a 95% interval.
func standardError(squares, n float64) float64 {
	freedom := max(n-1, 1)
	widening := 1 + (1.21+(1.44+1.3/freedom)/freedom)/freedom
	return widening * math.Sqrt(squares*n/freedom)
}

// square, like the other conversions of products in this package, rounds before the result is added
// to anything. Some processors would fuse the two steps, and then draw different samples.
func square(x float64) float64 { return float64(x * x) }

// pooled adds up the batches by rising word: a fixed order makes the rounding the same every time.
func pooled(batches []Batch) []Estimate {
	sums := make(Batch)
	for _, batch := range batches {
		for word, weight := range batch {
			sums[word] += weight
		}
	}
	estimates := make([]Estimate, 0, len(sums))
	total := 0.0
	for _, word := range slices.Sorted(maps.Keys(sums)) {
		estimates = append(estimates, Estimate{Simplet: word, Count: sums[word]})
		total += sums[word]
	}
	for i := range estimates {
		estimates[i].Share = estimates[i].Count / total
	}
	return estimates
}

// accumulator adds up the weights of the samples in one batch after another.
type accumulator struct {
	// multiplicity is the number of different samples that lead to one occurrence of a simplet.
	multiplicity func(simplet.Word) int
	classes      simplet.Classes
	divisor      []float64 // by class
	weights      []float64
}

func (a *accumulator) add(word simplet.Word, weight float64) {
	class := a.classes.Of(word)
	if class == len(a.weights) {
		a.divisor = append(a.divisor, float64(a.multiplicity(word)))
		a.weights = append(a.weights, 0)
	}
	a.weights[class] += weight
}

// take returns the batch so far and starts the next.
func (a *accumulator) take() Batch {
	batch := make(Batch)
	for class, weight := range a.weights {
		if weight > 0 {
			batch[a.classes.Words[class]] = weight / a.divisor[class]
		}
	}
	clear(a.weights)
	return batch
}

// portion is the size of part i when total is cut into that many nearly equal parts.
func portion(total, parts, i int) int {
	if i < total%parts {
		return total/parts + 1
	}
	return total / parts
}
