package graph

import (
	"errors"
	"math"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"sync/atomic"
)

// MaxSupport is the largest weighted support. It leaves room for a trussness, which may be 2 more.
const MaxSupport = math.MaxInt64 - 2

// ErrOverflow reports a weighted support above MaxSupport.
var ErrOverflow = errors.New("a weighted support passes 9.2e18, the most that 64 bits hold: lower alpha")

// Weighting defines the weight of a cycle, which the cycle adds to the support of each of its edges.
type Weighting struct {
	// Weights holds each edge's weight, positive and finite. If it is nil, every cycle gives 1.
	Weights []float64
	// Harmonic chooses floor(Alpha / Σ 1/weight) over floor(Alpha × least weight).
	Harmonic bool
	Alpha    float64
}

// Decimal is the number that a finite float prints as: 0.1 is one tenth. Weights are taken that way
// so that 100 × 0.29 is 29, as whoever wrote them expects, and not just below it.
func Decimal(x float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return exact
}

// Evaluator computes the weights of cycles exactly. Each goroutine needs its own.
type Evaluator struct {
	Weighting
	floors []atomic.Uint64 // shared, by edge: one more than floor(Alpha × weight), or zero until needed
	cache  [1 << cacheBits]cacheEntry
}

const cacheBits = 12

// cycle holds the edge weights that decide a cycle's weight. Unused entries are zero.
type cycle [4]float64

type cacheEntry struct {
	cycle cycle
	value int64
}

// Evaluators returns an Evaluator for each of that many workers.
func (w Weighting) Evaluators(workers int) []Evaluator {
	evaluators := make([]Evaluator, workers)
	var floors []atomic.Uint64
	if !w.Harmonic {
		floors = make([]atomic.Uint64, len(w.Weights))
	}
	for i := range evaluators {
		evaluators[i].Weighting, evaluators[i].floors = w, floors
	}
	return evaluators
}

// CycleWeight is the weight of the cycle of three or four edges, or math.MaxInt64 if that is more.
// Unless the weighting is harmonic, any edges will do that include the lightest.
func (s *Evaluator) CycleWeight(edges ...uint32) int64 {
	if !s.Harmonic {
		least := uint64(math.MaxUint64)
		for _, edge := range edges {
			floor := s.floors[edge].Load()
			if floor == 0 {
				floor = uint64(s.roundDown(s.Alpha*s.Weights[edge], cycle{s.Weights[edge]})) + 1
				s.floors[edge].Store(floor)
			}
			least = min(least, floor)
		}
		return int64(least - 1)
	}
	var weights cycle
	var inverses float64
	for i, edge := range edges {
		weights[i] = s.Weights[edge]
		inverses += 1 / weights[i]
	}
	return s.roundDown(s.Alpha/inverses, weights)
}

// roundDown returns floor(Alpha / Σ 1/weight), given a floating-point estimate of the quotient.
func (s *Evaluator) roundDown(estimate float64, weights cycle) int64 {
	// Floating-point filter: the estimate is off by a few roundings, which change the floor only next to
	// a whole number. An estimate that has overflowed or underflowed fails this test too.
	const tolerance = 0x1p-48
	if floor := math.Floor(estimate); estimate*(1-tolerance) > floor && estimate*(1+tolerance) < floor+1 {
		return int64(floor)
	}
	return s.exactWeight(weights)
}

// exactWeight computes with rationals. It caches its answers, because the same few cycles of small whole
// weights come often.
func (s *Evaluator) exactWeight(weights cycle) int64 {
	slices.Sort(weights[:])
	var hash uint64
	for _, weight := range weights {
		hash = (bits.RotateLeft64(hash, 29) ^ bits.RotateLeft64(math.Float64bits(weight), 20)) * 0x9e3779b97f4a7c15
	}
	entry := &s.cache[hash>>(64-cacheBits)]
	if entry.cycle == weights {
		return entry.value
	}
	sum := new(big.Rat)
	for _, weight := range weights {
		if weight > 0 {
			term := Decimal(weight)
			sum.Add(sum, term.Inv(term))
		}
	}
	sum.Quo(Decimal(s.Alpha), sum)
	*entry = cacheEntry{weights, math.MaxInt64}
	if floor := new(big.Int).Quo(sum.Num(), sum.Denom()); floor.IsInt64() {
		entry.value = floor.Int64()
	}
	return entry.value
}

// AddTimes returns sum + count × value, none being negative, or math.MaxInt64 if that is more.
func AddTimes(sum int64, count int, value int64) int64 {
	high, product := bits.Mul64(uint64(count), uint64(value))
	if high != 0 || product > uint64(math.MaxInt64-sum) {
		return math.MaxInt64
	}
	return sum + int64(product)
}
