package frequent

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Threshold is a least support, as a number of vertices or a share of them. The zero Threshold is 1.
type Threshold struct {
	count int
	share float64
}

// ParseThreshold reads a whole number, a fraction below 1, or a percentage such as 40%.
func ParseThreshold(text string) (Threshold, error) {
	digits, isPercentage := strings.CutSuffix(strings.ReplaceAll(text, "_", ""), "%")
	x, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	switch {
	case err != nil || !(x > 0):
	case isPercentage && x <= 100:
		return Threshold{share: x / 100}, nil
	case !isPercentage && x < 1:
		return Threshold{share: x}, nil
	case !isPercentage && x == 1 && strings.Contains(digits, "."):
		return Threshold{}, fmt.Errorf("%s could be a number or a share: write 1 for one vertex, or 100%% for all", text)
	case !isPercentage && x == math.Trunc(x) && x <= math.MaxInt32:
		return Threshold{count: int(x)}, nil
	}
	return Threshold{}, fmt.Errorf("must be a whole number of vertices from 1 to %d, or a share of them "+
		"above 0 and up to 100%% (as in 0.25 or 25%%), not %q", math.MaxInt32, text)
}

// Among returns the least support in a complex with that many vertices. A share is rounded up.
func (t Threshold) Among(vertices int) int {
	// In floating point 0.07 × 100 is slightly above 7, which must not become 8.
	const tolerance = 1e-13
	return max(t.count, int(math.Ceil(t.share*float64(vertices)*(1-tolerance))), 1)
}
