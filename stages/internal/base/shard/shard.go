package shard

import (
	"context"
)

// Part is one of several equal shares of a job.
type Part struct{ Index, Of int }

// Range returns the part's share of the items from 0 up to n.
func (p Part) Range(n int) (lo, hi int) {
	return int(int64(n) * int64(p.Index) / int64(p.Of)), int(int64(n) * int64(p.Index+1) / int64(p.Of))
}

// Parts returns all the parts of a job that has so many.
func Parts(of int) []Part {
	parts := make([]Part, of)
	for i := range parts {
		parts[i] = Part{i, of}
	}
	return parts
}

const partCall = "part"

// Gather has scatter compute that many parts, each by a call of Answer, and returns them in order.
func Gather[R any](ctx context.Context, scatter func(context.Context, [][]byte) ([][]byte, error), parts int) ([]R, error) {
	return Call[Part, R](partCall).Send(ctx, scatter, Parts(parts)...)
}

// Answer computes the part that a task of Gather names.
func Answer[R any](task []byte, compute func(Part) (R, error)) ([]byte, error) {
	return Call[Part, R](partCall).Answer(task, compute)
}
