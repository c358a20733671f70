package shard

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
)

// Part is one of several equal shares of a job.
type Part struct{ Index, Of int }

// Range returns the part's share of the items from 0 up to n.
func (p Part) Range(n int) (lo, hi int) {
	return int(int64(n) * int64(p.Index) / int64(p.Of)), int(int64(n) * int64(p.Index+1) / int64(p.Of))
}

// Gather has scatter compute that many parts, each by a call of Answer, and returns them in order.
func Gather[R any](ctx context.Context, scatter func(context.Context, [][]byte) ([][]byte, error), parts int) ([]R, error) {
	tasks := make([][]byte, parts)
	for i := range tasks {
		tasks[i] = fmt.Appendf(nil, "%d/%d", i, parts)
	}
	answers, err := scatter(ctx, tasks)
	if err != nil {
		return nil, err
	}
	results := make([]R, len(answers))
	for i, answer := range answers {
		if err := gob.NewDecoder(bytes.NewReader(answer)).Decode(&results[i]); err != nil {
			return nil, fmt.Errorf("reading the result of part %s: %w", tasks[i], err)
		}
	}
	return results, nil
}

// Answer computes the part that a task of Gather names.
func Answer[R any](task []byte, compute func(Part) (R, error)) ([]byte, error) {
	var part Part
	if _, err := fmt.Sscanf(string(task), "%d/%d", &part.Index, &part.Of); err != nil || part.Index < 0 || part.Index >= part.Of {
		return nil, fmt.Errorf("task %q names no part of a job", task)
	}
	result, err := compute(part)
	if err != nil {
		return nil, err
	}
	var answer bytes.Buffer
	err = gob.NewEncoder(&answer).Encode(result)
	return answer.Bytes(), err
}
