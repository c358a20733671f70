package peel

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// sizeSummary is what the supports table already says about the levels of one size.
type sizeSummary struct {
	Size, Rows int
	Joists     int64 // the sum of the supports of the cells that are not fixed
	Bounds     []boundSummary
}

// boundSummary is of the rows with one lower bound.
type boundSummary struct {
	Rows    int
	Certain bool // whether the bound is some row's level
}

// summarize returns the sizes that have rows, in order. Without inFull it only counts those.
func summarize(ctx context.Context, input pipeline.Input, inFull bool) ([]sizeSummary, error) {
	var bySize []sizeSummary
	columns := []string{"size"}
	if inFull {
		columns = append(columns, "support", "lower_bound")
	}
	err := stageutil.EachBatch(ctx, input, columns, func(batch *schemas.Table) error {
		supports, bounds := batch.Column("support"), batch.Column("lower_bound")
		for row, size := range batch.Column("size").Ints {
			for len(bySize) <= int(size) {
				bySize = append(bySize, sizeSummary{Size: len(bySize)})
			}
			bySize[size].Rows++
			if inFull {
				bySize[size].add(supports.Ints[row], bounds.Ints[row])
			}
		}
		return nil
	})
	return slices.DeleteFunc(bySize, func(s sizeSummary) bool { return s.Rows == 0 }), err
}

func (s *sizeSummary) add(support, bound int64) {
	s.addBound(int(bound), boundSummary{Rows: 1, Certain: support == bound})
	if support != bound {
		s.Joists += support
	}
}

func (s *sizeSummary) addBound(bound int, more boundSummary) {
	for len(s.Bounds) <= bound {
		s.Bounds = append(s.Bounds, boundSummary{})
	}
	s.Bounds[bound] = boundSummary{s.Bounds[bound].Rows + more.Rows, s.Bounds[bound].Certain || more.Certain}
}

// mergeSummaries adds up those of a table's parts.
func mergeSummaries(parts [][]sizeSummary) (merged []sizeSummary) {
	all := slices.Concat(parts...)
	slices.SortFunc(all, func(a, b sizeSummary) int { return cmp.Compare(a.Size, b.Size) })
	for _, part := range all {
		if len(merged) == 0 || merged[len(merged)-1].Size != part.Size {
			merged = append(merged, sizeSummary{Size: part.Size})
		}
		sum := &merged[len(merged)-1]
		sum.Rows, sum.Joists = sum.Rows+part.Rows, sum.Joists+part.Joists
		for bound, more := range part.Bounds {
			sum.addBound(bound, more)
		}
	}
	return merged
}

// floor is a level that every row that the options keep reaches.
func (s sizeSummary) floor(options stageutil.PeelOptions) int64 {
	rows, levels := 0, 0
	for bound := len(s.Bounds) - 1; bound > 0 && !options.Nontrivial; bound-- {
		rows += s.Bounds[bound].Rows
		if s.Bounds[bound].Certain {
			levels++
		}
		if options.Top > 0 && rows >= options.Top || options.TopLevels > 0 && levels >= options.TopLevels {
			return int64(bound)
		}
	}
	return 0
}
