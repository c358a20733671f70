package projection

import (
	"encoding/binary"
	"math"
	"math/big"

	"github.com/joistflow/joist/stages/internal/base/graph"
)

const (
	million = 1e6
	// A decimal of up to 15 digits converts to a float and back unchanged, so no shorter one names that
	// float.
	exactBelow = 1e15
	// An int64 below this has room for another term.
	roomBelow = 1 << 62
)

// Total sums weights exactly, as the decimals that they print as, and rounds once. So 0.1 and 0.7
// make 0.8, the order of the terms does not matter, and adding a weight's negative takes it back.
// The zero Total is zero.
type Total struct {
	whole      int64    // the terms that are whole numbers
	millionths int64    // those with up to six decimal places
	rest       *big.Rat // the others, or nil
}

// Add adds a finite weight, which may be negative.
func (t *Total) Add(weight float64) {
	if weight == math.Trunc(weight) && canAdd(t.whole, weight) {
		t.whole += int64(weight)
		return
	}
	if scaled := math.Round(weight * million); scaled/million == weight && canAdd(t.millionths, scaled) {
		t.millionths += int64(scaled)
		return
	}
	term := graph.Decimal(weight)
	if t.rest != nil {
		term.Add(term, t.rest)
	}
	t.rest = term
}

// canAdd reports whether a whole term is exact, and the sum has room for it.
func canAdd(sum int64, term float64) bool {
	return math.Abs(term) < exactBelow && -roomBelow < sum && sum < roomBelow
}

// Value is the float nearest to the sum. It is infinite if the sum is too large for a float.
func (t Total) Value() float64 {
	if t.rest == nil && t.millionths == 0 {
		return float64(t.whole)
	}
	if whole, part := float64(t.whole)*million, float64(t.millionths); t.rest == nil && math.Abs(whole)+math.Abs(part) < exactBelow {
		return (whole + part) / million
	}
	sum := big.NewRat(t.millionths, million)
	sum.Add(sum, new(big.Rat).SetInt64(t.whole))
	if t.rest != nil {
		sum.Add(sum, t.rest)
	}
	value, _ := sum.Float64()
	return value
}

// Whole returns the sum, and true if it is held as just a whole number.
func (t Total) Whole() (sum int64, ok bool) { return t.whole, t.millionths == 0 && t.rest == nil }

// Append appends the exact sum in a form that ReadTotal reads.
func (t Total) Append(to []byte) []byte {
	var rest string
	if t.rest != nil && t.rest.Sign() != 0 {
		rest = t.rest.RatString()
	}
	to = binary.AppendVarint(binary.AppendVarint(to, t.whole), t.millionths)
	return append(binary.AppendVarint(to, int64(len(rest))), rest...)
}

// ReadTotal returns the Total that Append put at the start of the bytes, and how many it takes.
func ReadTotal(from []byte) (t Total, length int) {
	var restLength int64
	for _, field := range []*int64{&t.whole, &t.millionths, &restLength} {
		value, n := binary.Varint(from[length:])
		*field, length = value, length+n
	}
	if restLength > 0 {
		t.rest, _ = new(big.Rat).SetString(string(from[length:][:restLength]))
	}
	return t, length + int(restLength)
}
