package incremental

import "iter"

// inBatches yields the rows that add gives for each number below the bound. A batch's memory is used again for the next.
func inBatches(bound int, add func(rows *Rows, i uint32)) iter.Seq[Rows] {
	const batchRows = 1 << 14
	return func(yield func(Rows) bool) {
		var rows Rows
		for lo := 0; lo < bound; lo += batchRows {
			rows.reset()
			for i := lo; i < min(lo+batchRows, bound); i++ {
				add(&rows, uint32(i))
			}
			if !yield(rows) {
				return
			}
		}
	}
}

func (r *Rows) reset() {
	r.Cells.Offsets, r.Cells.Vertices = r.Cells.Offsets[:0], r.Cells.Vertices[:0]
	r.Supports, r.Bounds, r.Levels, r.Weights = r.Supports[:0], r.Bounds[:0], r.Levels[:0], r.Weights[:0]
}

// All yields every row.
func (t *Truss) All(s *Supports) iter.Seq[Rows] {
	return func(yield func(Rows) bool) {
		for i, layer := range t.sizes {
			of := s.sizes[i]
			var cell []uint32
			for batch := range inBatches(len(layer.levels), func(rows *Rows, c uint32) {
				if of.alive(c) {
					cell = of.appendCell(cell[:0], c)
					rows.append(cell, values{of.supports[c], of.bounds[c], layer.levels[c]})
				}
			}) {
				if !yield(batch) {
					return
				}
			}
		}
	}
}

// Nontrivial returns the rows whose level is above their bound.
func (r Rows) Nontrivial() Rows {
	return r.filter(func(i int) bool { return r.Levels[i] > r.Bounds[i] })
}

func (r Rows) filter(wanted func(i int) bool) (kept Rows) {
	for i := range r.Cells.Len() {
		if wanted(i) {
			kept.appendFrom(r, i)
		}
	}
	return kept
}

func (r *Rows) appendFrom(from Rows, i int) {
	r.Cells.Append(from.Cells.At(i))
	r.Supports, r.Bounds, r.Levels = append(r.Supports, from.Supports[i]), append(r.Bounds, from.Bounds[i]), append(r.Levels, from.Levels[i])
	if from.Weights != nil {
		r.Weights = append(r.Weights, from.Weights[i])
	}
}
