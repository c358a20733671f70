package window

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

const nameTimeColumn = "if no row has one, name the time column with the time option of ingest"

// timeCheck is what a window needs of its rows' times. An ingest stage rejects the rows that fall short,
// so those that get here were read before the window was added, or come from another type of source.
type timeCheck struct {
	assumesSeconds bool
	// skips is set if a source skips bad rows, so that none may stop the run.
	skips bool
}

func newTimeCheck(node *pipeline.Node, options stageutil.WindowOptions) timeCheck {
	return timeCheck{assumesSeconds: options.AssumesSeconds, skips: slices.ContainsFunc(stageutil.Sources(node), stageutil.SkipsBadRows)}
}

// timed returns the rows of a table that have a time, having checked that the window can measure them.
func (c timeCheck) timed(table *schemas.Table) (*schemas.Table, error) {
	column := table.Column("time")
	if row := slices.Index(column.Nulls, true); row >= 0 {
		if !c.skips {
			return nil, fmt.Errorf("the interaction %s has no time, and a window needs one on every row: "+
				"give it one in the input, or set on_error: skip on ingest; %s", describe(table, row), nameTimeColumn)
		}
		table = table.Filter(func(row int) bool { return !column.IsNull(row) })
	}
	if c.assumesSeconds {
		for _, t := range table.Column("time").Ints {
			if unit, name := likelyUnit(t); unit != "s" {
				return nil, fmt.Errorf("the window takes times to be seconds, but the time %d looks like %s: "+
					"add unit: %s to this stage, or max_ahead if that row is a mistake (or unit: s if they are seconds)", t, name, unit)
			}
		}
	}
	return table, nil
}

// noticeUntimed tells of the rows that timed left out.
func noticeUntimed(job *pipeline.Job, rows int) {
	if rows > 0 {
		job.Noticef("left out the interactions that have no time: %s; %s", humanize.Comma(int64(rows)), nameTimeColumn)
	}
}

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
