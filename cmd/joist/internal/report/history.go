package report

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

// history shows how the tables changed up to the report's epoch. It reads the commits, and of the
// tables only the small ones that sum up others.
func history(ctx context.Context, s *source) ([]card, error) {
	const mostEpochs = 60
	kept, err := s.lake.Epochs(ctx)
	kept = slices.DeleteFunc(kept, func(epoch int64) bool { return epoch > s.commit.Epoch })
	if err != nil || len(kept) < 2 {
		return nil, err
	}
	var rows, totals, tightness trends
	shown := min(len(kept), mostEpochs)
	for i := range shown {
		epoch := kept[i*(len(kept)-1)/(shown-1)]
		commit, err := s.lake.Commit(ctx, epoch)
		if err == nil {
			past := &source{lake: s.lake, commit: commit}
			past.addRows(s, &rows)
			err = errors.Join(past.addTotals(ctx, &totals), past.addTightness(ctx, &tightness))
		}
		if err != nil {
			// A run that keeps few epochs may have dropped this one since it was listed.
			if _, again := s.lake.Commit(ctx, epoch); !errors.Is(again, fs.ErrNotExist) {
				return nil, err
			}
		}
	}
	var cards []card
	add := func(title, reading string, y figure.Axis, lines trends) {
		if len(lines) == 0 {
			return
		}
		c := overEpochs(title, reading, y, lines)
		if shown < len(kept) {
			c.Note = sentences(c.Note, whole(shown)+" of "+render.Count(len(kept), "epoch")+", evenly spaced.")
		}
		cards = append(cards, c)
	}
	add("Rows by epoch", "Each line is the size of one table after each commit, on a log scale.", figure.Axis{Label: "rows", Scale: figure.Log}, rows)
	add("Size by epoch", "Each line counts one kind of thing in the data after each commit, on a log scale.", figure.Axis{Label: "count", Scale: figure.Log}, totals)
	add("Tightness by epoch", "A line rises when the tightest groups of its size get tighter.",
		figure.Axis{Label: "highest trussness", Scale: figure.Whole, FromZero: true}, tightness)
	return cards, nil
}

func (s *source) addRows(shown *source, to *trends) {
	for _, t := range s.commit.Tables {
		if now, _ := shown.commit.Table(t.Name); now.Rows > 1 {
			to.named(t.Name).keepMax(s.commit.Epoch, float64(t.Rows))
		}
	}
}

// scanSmall scans the tables of a schema that are quick to read in every epoch. The prefix tells them
// apart if there are several.
func (s *source) scanSmall(ctx context.Context, schema schemas.Schema, visit func(prefix string, b batch)) error {
	const mostRows = 20_000
	tables := slices.DeleteFunc(s.tablesOf(schema), func(t table) bool { return t.Rows > mostRows || len(t.Partitions) > 0 })
	for _, t := range tables {
		prefix := ""
		if len(tables) > 1 {
			prefix = t.Name + ": "
		}
		if err := s.scan(ctx, t, func(b batch) { visit(prefix, b) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) addTotals(ctx context.Context, to *trends) error {
	return s.scanSmall(ctx, schemas.Stats(), func(prefix string, b batch) {
		for _, column := range []string{"vertices", "edges", "triangles", "facets"} {
			for _, value := range b.ints(column) {
				to.named(prefix+column).keepMax(s.commit.Epoch, float64(value))
			}
		}
	})
}

func (s *source) addTightness(ctx context.Context, to *trends) error {
	return s.scanSmall(ctx, schemas.Levels(), func(prefix string, b batch) {
		for row, level := range b.ints("trussness") {
			to.named(prefix+groupsOf(b.ints("size")[row])).keepMax(s.commit.Epoch, float64(level))
		}
	})
}
