package shard

import (
	"context"
	"slices"
	"testing"
)

func TestPartsCoverTheItemsInOrder(t *testing.T) {
	items := []float64{0.1, 1.0 / 3, 1e300, 4, 5}
	scatter := func(_ context.Context, tasks [][]byte) ([][]byte, error) {
		answers := make([][]byte, len(tasks))
		for i, task := range tasks {
			var err error
			answers[i], err = Answer(task, func(part Part) ([]float64, error) {
				lo, hi := part.Range(len(items))
				return items[lo:hi], nil
			})
			if err != nil {
				return nil, err
			}
		}
		return answers, nil
	}
	for parts := 1; parts < 9; parts++ {
		got, err := Gather[[]float64](t.Context(), scatter, parts)
		if err != nil || !slices.Equal(slices.Concat(got...), items) {
			t.Errorf("%d parts gave %v, %v", parts, got, err)
		}
	}
	for _, task := range []string{"", "3/3", "-1/2", "0/0"} {
		if _, err := scatter(t.Context(), [][]byte{[]byte(task)}); err == nil {
			t.Errorf("task %q was done", task)
		}
	}
}
