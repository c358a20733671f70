package incremental

import "context"

const (
	// freeSteps is work too small to be worth a full pass, however small the input.
	freeSteps = 1 << 22
	// checkSteps is how much work is done between checks of the context.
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

// spend records work done, and fails once the budget is used up or the context is cancelled.
func (b *budget) spend(steps int) {
	b.left -= int64(steps)
	b.unchecked += int64(steps)
	if b.unchecked > checkSteps {
		b.unchecked = 0
		b.fail(b.ctx.Err())
	}
	if b.left < 0 {
		b.fail(errCostly)
	}
}

// expect fails at once if work that is sure to come is more than is left.
func (b *budget) expect(steps float64) {
	if steps > float64(b.left) {
		b.fail(errCostly)
	}
}

// fail keeps the first error.
func (b *budget) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}
