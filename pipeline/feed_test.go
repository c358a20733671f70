package pipeline

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestFeedEmitsInBatchesAndHoldsOnlyItsLabels(t *testing.T) {
	const rows = 3 * feedBatchBytes / 48
	var want []string
	run := func(memory int64, prefix string) (got []string, err error) {
		feed := make(chan Interaction, rows)
		want = nil
		for i := range rows {
			feed <- Interaction{Members: []string{fmt.Sprint(prefix, i/2), "b"}, Group: fmt.Sprint(i)}
			want = append(want, fmt.Sprint("a", i/2, " b ", i))
		}
		close(feed)
		p, err := New(&Config{Stages: []StageConfig{{ID: "in", Type: "feed"}}}, []Spec{Feed("feed", feed)})
		must(t, err)
		tables, err := p.Collect(t.Context(), RunOptions{Memory: memory})
		for row := 0; err == nil && row < tables["in"].Len(); row++ {
			got = append(got, tables["in"].Text(0, row)+" "+tables["in"].Text(3, row))
		}
		return got, err
	}
	got, err := run(0, "a")
	must(t, err)
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("got %d rows, unlike the %d that were fed", len(got), len(want))
	}
	if _, err := run(leastBudget, strings.Repeat("a", 1500)); err == nil || !strings.Contains(err.Error(), "every name is held in memory") {
		t.Errorf("got the error %v, want a refusal", err)
	}
}
