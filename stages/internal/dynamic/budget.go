// Package dynamic keeps results current as sets are added and removed, at a cost that follows the
// change and not the whole.
//
// Each tracker is built from an input and the result that a full pass gave for it. Its Update takes
// what was added to that input and what was removed, applies the additions first, and reports how
// the result changed. A tracker whose Update has failed is of no further use.
package dynamic

import (
	"context"
	"errors"
)

// errCostly says that starting afresh would be cheaper than going on.
var errCostly = errors.New("the update costs more than a full pass")

// errInconsistent says that a tracker was told to remove what it does not hold, or was built from a
// result that does not belong to its input.
var errInconsistent = errors.New("the changes do not fit the stored result")

// Fallback returns fullPass if the error from a tracker is one that a full pass would cure, and
// otherwise that error.
func Fallback(err, fullPass error) error {
	if errors.Is(err, errCostly) || errors.Is(err, errInconsistent) {
		return fullPass
	}
	return err
}

const (
	// freeSteps is work too small to be worth a full pass, however small the input.
	freeSteps = 1 << 22
	// checkSteps is how much work is done between looks at the context.
	checkSteps = 1 << 18
	// lookupSteps is the cost of a hash lookup or a binary search.
	lookupSteps = 16
)

// budget counts the work of one update, in steps that each take about as long as reading one entry
// of a list. Once it has failed, loops end early and their results mean nothing.
type budget struct {
	ctx             context.Context
	left, unchecked int64
	err             error
}

// newBudget allows about as much work as a full pass and a new tracker would take.
func newBudget(ctx context.Context, fullPass int64) *budget {
	return &budget{ctx: ctx, left: freeSteps + fullPass, err: ctx.Err()}
}

// spend records work done, and reports whether more may follow.
func (b *budget) spend(steps int) bool {
	b.left -= int64(steps)
	if b.unchecked += int64(steps); b.unchecked > checkSteps {
		b.unchecked = 0
		b.fail(b.ctx.Err())
	}
	if b.left < 0 {
		b.fail(errCostly)
	}
	return b.err == nil
}

// expect fails at once if work that is sure to come is more than is left.
func (b *budget) expect(steps float64) bool {
	if steps > float64(b.left) {
		b.fail(errCostly)
	}
	return b.err == nil
}

// fail keeps the first error.
func (b *budget) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}
