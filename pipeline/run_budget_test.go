package pipeline

import (
	"context"
	"fmt"
	"strings"
	"testing"
)

const oneCustom = header + "- {id: one, type: custom, from: in}\n"

func reserving(bytes float64) Stage {
	return Stage{Run: func(_ context.Context, job *Job) error { return job.Reserve(bytes) }}
}

func TestRefusalNamesABudgetThatDoes(t *testing.T) {
	b := newHarness(t).withStage(reserving(81.9e6))
	b.options.Memory = 119e6
	const want = "stage one: too many for the memory allowed: raise --memory to at least 120MB"
	if err := b.try(t.Context(), oneCustom, "a b"); err == nil || err.Error() != want {
		t.Fatalf("got %v, want %s", err, want)
	}
	b.options.Memory = 120e6
	b.run(oneCustom, "a b")
}

func TestSoftBudgetRefusesOnlyWhatSurelyDoesNotFit(t *testing.T) {
	for bytes, refused := range map[float64]bool{199e6: false, 201e6: true} {
		b := newHarness(t).withStage(reserving(bytes))
		b.options = RunOptions{Memory: 100e6, SoftMemory: true}
		if err := b.try(t.Context(), oneCustom, "a b"); isRefused(err) != refused {
			t.Errorf("an estimate of %g bytes gave %v", bytes, err)
		}
	}
}

func TestJobThatIsTooLargeForOneThreadsShareRunsAlone(t *testing.T) {
	b := newHarness(t).withStage(reserving(60e6))
	b.options = RunOptions{Memory: 100e6, Threads: 2}
	var groups []string
	for size := range 6 {
		groups = append(groups, "a b c d e f"[:2*size+1])
	}
	b.run(header+"- {id: split, type: by_size, from: in}\n- {id: one, type: custom, from: split}\n", groups...)
}

func TestTableThatCannotFitIsRefused(t *testing.T) {
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		for rows.Len() < 600_000 {
			rows.AppendRows(rows, 0, min(rows.Len(), 600_000-rows.Len()))
		}
		return job.Emit(ctx, rows)
	}})
	b.options.Memory = leastBudget
	err := b.try(t.Context(), oneCustom+"- {id: two, type: custom, from: one}\n", "a b")
	if !isRefused(err) || !strings.Contains(err.Error(), "stage two: the 600,000 rows of one are") {
		t.Fatal(err)
	}
}

func TestLabelsThatCannotFitAreRefused(t *testing.T) {
	b := newHarness(t).withStage(reserving(0))
	groups := make([]string, 20_000)
	for i := range groups {
		groups[i] = fmt.Sprintf("%0600d", i)
	}
	for _, phrase := range []string{"every name is held", "the names of"} { // as they come from the source, and then from the lake
		b.options.Memory = leastBudget
		if err := b.try(t.Context(), oneCustom, groups...); !isRefused(err) || !strings.Contains(err.Error(), phrase) {
			t.Fatal(err)
		}
		b.options.Memory = 0
		b.run(oneCustom, groups...)
	}
}
