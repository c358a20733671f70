package peel

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

const batchRows = 1 << 16

// selector emits the chosen rows of the trussness tables that it is given. It buffers only those
// that may still be among the top.
type selector struct {
	stageutil.PeelOptions
	job        *pipeline.Job
	candidates *schemas.Table
	pruned     int             // rows that the last pruning left
	floors     map[int64]int64 // by size: no row below it can be chosen
}

func newSelector(options stageutil.PeelOptions, job *pipeline.Job) *selector {
	return &selector{PeelOptions: options, job: job, floors: map[int64]int64{}}
}

// add takes rows. The table may be reused when it returns.
func (s *selector) add(ctx context.Context, table *schemas.Table) error {
	if !s.Nontrivial && !s.Ranked() {
		return s.job.Emit(ctx, table)
	}
	sizes, bounds, trussness := table.Column("size").Ints, table.Column("lower_bound").Ints, table.Column("trussness").Ints
	kept := table.Filter(func(row int) bool {
		return (!s.Nontrivial || trussness[row] > bounds[row]) && trussness[row] >= s.floors[sizes[row]]
	})
	if !s.Ranked() {
		return s.job.Emit(ctx, kept)
	}
	if s.candidates == nil {
		s.candidates = kept
	} else {
		s.candidates.AppendRows(kept, 0, kept.Len())
	}
	if s.candidates.Len() > 2*s.pruned+batchRows {
		s.prune()
	}
	return ctx.Err()
}

// addCells is add for a kernel's cells.
func (s *selector) addCells(ctx context.Context, cells joist.Cells, trussness []int64) error {
	for table := range stageutil.CellTables(cells, trussness) {
		if err := s.add(ctx, table); err != nil {
			return err
		}
	}
	return nil
}

// finish emits the candidates, by size and then by rank. It must follow the last add.
func (s *selector) finish(ctx context.Context) error {
	if s.candidates == nil {
		return nil
	}
	s.prune()
	sizes, trussness := s.candidates.Column("size").Ints, s.candidates.Column("trussness").Ints
	order := s.byLabel(sequence(s.candidates.Len()))
	slices.SortStableFunc(order, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(sizes[a], sizes[b]), cmp.Compare(trussness[b], trussness[a]))
	})
	ranked := schemas.NewTable(s.candidates.Schema)
	for _, row := range order {
		ranked.AppendRows(s.candidates, int(row), int(row)+1)
	}
	return s.job.Emit(ctx, ranked)
}

// prune drops the candidates that others outrank, and raises the floors.
func (s *selector) prune() {
	type level struct{ size, trussness int64 }
	sizes, trussness := s.candidates.Column("size").Ints, s.candidates.Column("trussness").Ints
	rowsOf := map[level][]uint32{}
	for row, size := range sizes {
		key := level{size, trussness[row]}
		rowsOf[key] = append(rowsOf[key], uint32(row))
	}
	chosen := make([]bool, len(sizes))
	rowsTaken, levelsTaken := map[int64]int{}, map[int64]int{}
	for _, key := range slices.SortedFunc(maps.Keys(rowsOf), func(a, b level) int { return cmp.Compare(b.trussness, a.trussness) }) {
		if key.trussness < s.floors[key.size] {
			continue
		}
		rows := rowsOf[key]
		if room := s.Top - rowsTaken[key.size]; s.Top > 0 && len(rows) > room {
			rows = s.byLabel(rows)[:room]
		}
		for _, row := range rows {
			chosen[row] = true
		}
		rowsTaken[key.size] += len(rows)
		levelsTaken[key.size]++
		if rowsTaken[key.size] == s.Top || levelsTaken[key.size] == s.TopLevels {
			s.floors[key.size] = key.trussness
		}
	}
	s.candidates = s.candidates.Filter(func(row int) bool { return chosen[row] })
	s.pruned = s.candidates.Len()
}

// byLabel returns candidates in the order of their sorted labels.
func (s *selector) byLabel(rows []uint32) []uint32 {
	ranked := stageutil.Simplices(s.candidates).Select(rows).Map(s.job.Ranks())
	order := sequence(len(rows))
	slices.SortFunc(order, func(a, b uint32) int { return slices.Compare(ranked.At(int(a)), ranked.At(int(b))) })
	for i, place := range order {
		order[i] = rows[place]
	}
	return order
}

func sequence(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}
