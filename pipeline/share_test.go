package pipeline

import (
	"context"
	"slices"
	"testing"
)

func TestSharedValueReachesOnlyTheReadersOfItsOwnRows(t *testing.T) {
	var found []int // by each job: the rows that the shared value tells of, or -1
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		count, ok := Shared[int](job.Inputs[0])
		if !ok {
			count = -1
		}
		found = append(found, count)
		rows, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		job.Share(rows.Len())
		job.Share("of another type")
		return job.Emit(ctx, rows)
	}})
	b.options.Threads = 1
	want := func(counts ...int) {
		t.Helper()
		if !slices.Equal(found, counts) {
			t.Fatalf("the jobs found %v, want %v", found, counts)
		}
		found = nil
	}
	text := header + "- {id: one, type: custom, from: in}\n- {id: two, type: custom, from: one}\n"
	b.run(text, "a b", "c")
	want(-1, 2)
	b.run(text + "- {id: three, type: custom, from: two}\n")
	want(-1)
	b.run(header + "- {id: split, type: by_size, from: in}\n- {id: one, type: custom, from: split}\n- {id: two, type: custom, from: one}\n")
	want(-1, -1, -1, -1)
}
