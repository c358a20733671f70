package window

import (
	"fmt"
	"strings"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// likelyUnit guesses what a Unix time counts. In seconds, 1e11 is the year 5138; in milliseconds, 1973.
func likelyUnit(t int64) (unit, name string) {
	t = max(t, -(t + 1)) // the magnitude, without overflow
	switch {
	case t < 1e11:
		return "s", "seconds"
	case t < 1e14:
		return "ms", "milliseconds"
	case t < 1e17:
		return "us", "microseconds"
	default:
		return "ns", "nanoseconds"
	}
}

// times returns a table's times, having checked that every row has one that the spans can measure.
func times(table *schemas.Table, spans ...stageutil.Span) ([]int64, error) {
	column := table.Column("time")
	for row, missing := range column.Nulls {
		if missing {
			return nil, fmt.Errorf("the interaction %s has no time, and a window needs one on every row: "+
				"give it one in the input or, if no row has one, name the time column with the time option of ingest", describe(table, row))
		}
	}
	for _, s := range spans {
		if !s.AssumesSeconds {
			continue
		}
		for _, t := range column.Ints {
			if unit, name := likelyUnit(t); unit != "s" {
				return nil, fmt.Errorf("%s: %s takes times to be seconds, but the time %d looks like %s: "+
					"add unit: %s to this stage (or unit: s if they are seconds)", s.Option, s.Text, t, name, unit)
			}
		}
	}
	return column.Ints, nil
}

// describe names a row by its first few members.
func describe(table *schemas.Table, row int) string {
	const shown = 4
	members := table.Column("members").Sets.At(row)
	names := make([]string, 0, shown+1)
	for _, v := range members[:min(len(members), shown)] {
		names = append(names, fmt.Sprintf("%q", table.Labels[v]))
	}
	if len(members) > shown {
		names = append(names, "…")
	}
	return "{" + strings.Join(names, ", ") + "}"
}
