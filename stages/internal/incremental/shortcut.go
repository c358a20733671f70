package incremental

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// Shortcut tracks the rows of joist.NontrivialSupports, and their levels, which each size needs of the one below.
// Its rows need not be those of a full pass, but they peel to the same nontrivial rows.
//
// The smallest sizes, as far as the full pass has listed all their cells, are a [Supports] and a [Truss]. At each
// further size it peels again the region that a change reaches, and lists no other cell.
type Shortcut struct {
	pool  parallel.Pool
	sizes joist.Sizes

	listed   int // the largest size that has all its cells, or 1
	supports *Supports
	truss    *Truss
	facets   facetIndex
	partial  []*partialRows // from the size after that

	raised, lowered Rows // what the latest update did to the rows with their levels
}

// NewShortcut returns a tracker that is to be built or resumed.
func NewShortcut(pool parallel.Pool, sizes joist.Sizes) *Shortcut {
	return &Shortcut{pool: pool.Quiet(), sizes: sizes}
}

func (s *Shortcut) lay(l layout) {
	count := len(s.partial)
	numbers(l, &count, &s.listed)
	if l.resuming() {
		s.setListed(s.listed)
	}
	s.supports.lay(l.in("supports"))
	s.truss.lay(l.in("truss"))
	s.facets.lay(l)
	for size := s.listed + 1; size <= s.listed+count; size++ {
		s.partialOf(size).lay(l.in("partial" + strconv.Itoa(size)))
	}
}

func (s *Shortcut) setListed(size int) {
	s.listed, s.partial = size, nil
	s.supports, s.truss = NewSupports(s.pool, Shape{MinSize: 2, MaxSize: size, Bounded: true}), NewTruss(s.pool, nil)
}

func (s *Shortcut) partialOf(size int) *partialRows {
	for len(s.partial) < size-s.listed {
		s.partial = append(s.partial, &partialRows{})
	}
	return s.partial[size-s.listed-1]
}

// Build starts to track the rows. It keeps the list of facets.
func (s *Shortcut) Build(ctx context.Context, list sets.List, rows Rows) error {
	shape := facets.New(list)
	bySize, err := s.cellsBySize(ctx, shape, rows)
	if err != nil {
		return err
	}
	var listed Unindexed
	s.setListed(1)
	for _, cells := range bySize[2:] {
		whole, err := listsAll(ctx, s.pool, shape, cells)
		if err != nil {
			return err
		}
		if !whole {
			break
		}
		s.setListed(cells.Size)
		listed.Add(Rows{Cells: cells.List(), Supports: cells.Supports, Bounds: cells.Bounds}, 0)
	}
	for _, cells := range bySize[s.listed+1:] {
		levels, err := joist.Peel(ctx, s.pool, cells)
		if err != nil {
			return err
		}
		s.partialOf(cells.Size).build(cells, levels)
	}
	s.facets = newFacetIndex(&list)
	if err := s.supports.Build(ctx, s.facets.facets(), listed); err != nil {
		return err
	}
	return s.truss.Build(ctx, s.supports, false)
}

// cellsBySize also computes the sizes below the table's.
func (s *Shortcut) cellsBySize(ctx context.Context, shape *facets.Complex, rows Rows) ([]joist.Cells, error) {
	bySize, total := make([]joist.Cells, max(min(s.sizes.Max, shape.MaxSize()), 1)+1), rows.Cells.Len()
	for size := range bySize {
		bySize[size].Size = size
	}
	for i := range total {
		bySize[rows.Cells.Size(i)].Append(rows.Cells.At(i), rows.Supports[i], rows.Bounds[i])
	}
	err := joist.NontrivialSupports(ctx, s.pool, nil, shape, joist.Sizes{Min: 2, Max: s.sizes.Min - 1}, func(cells joist.Cells) error {
		total += cells.Len()
		if !Fits(s.pool, total, s.sizes.Max) {
			return errCostly
		}
		for i := range cells.Len() {
			bySize[cells.Size].Append(cells.At(i), cells.Supports[i], cells.Bounds[i])
		}
		return nil
	})
	if _, tooLarge := errors.AsType[*joist.TooLargeError](err); tooLarge || errors.Is(err, joist.ErrNeedsShards) {
		err = errCostly
	}
	return bySize, err
}

// listsAll reports whether a list has every cell of its size, with its true support.
func listsAll(ctx context.Context, pool parallel.Pool, shape *facets.Complex, cells joist.Cells) (bool, error) {
	if cells.Len() == 0 || facets.Binomial(shape.MaxSize(), cells.Size) > float64(cells.Len()) {
		return false, nil
	}
	total, err := shape.Count(ctx, pool, cells.Size, int64(cells.Len()))
	if err != nil || total != int64(cells.Len()) {
		return false, err
	}
	supports, err := joist.Count(ctx, pool, cells)
	return slices.Equal(supports, cells.Supports), err
}

// Update takes the facets that came and went, and returns the rows that appear and those that go.
func (s *Shortcut) Update(ctx context.Context, added, removed sets.List) (appeared, gone Rows, err error) {
	s.raised, s.lowered = Rows{}, Rows{}
	if s.listed > 1 {
		appeared, gone, err = s.supports.Update(ctx, added, removed)
	}
	if err == nil && appeared.Cells.Len()+gone.Cells.Len() > 0 {
		s.raised, s.lowered, err = s.truss.Update(ctx, s.supports)
	}
	if err == nil && s.listed < s.sizes.Max {
		err = s.updatePartial(ctx, added, removed, &appeared, &gone)
	}
	s.raised, s.lowered = s.shown(s.raised), s.shown(s.lowered)
	return s.shown(appeared), s.shown(gone), err
}

// shown leaves out the sizes that are tracked only for the sake of larger ones.
func (s *Shortcut) shown(rows Rows) Rows {
	if s.sizes.Min == 2 {
		return rows
	}
	return rows.filter(func(i int) bool { return rows.Cells.Size(i) >= s.sizes.Min })
}

func (s *Shortcut) updatePartial(ctx context.Context, added, removed sets.List, appeared, gone *Rows) error {
	// A full pass searches each facet at each size, and finds each row from the facets.
	cells := 0
	for _, rows := range s.partial {
		cells += rows.live
	}
	b := newBudget(ctx, 64*lookupSteps*int64(cells+s.facets.volume))
	for i := range added.Len() {
		s.facets.add(added.At(i))
	}
	for i := range removed.Len() {
		s.facets.remove(removed.At(i), b)
	}
	var shape *facets.Complex
	for size := s.listed + 1; size <= min(s.sizes.Max, max(added.MaxSize(), removed.MaxSize())) && b.err == nil; size++ {
		if shape == nil {
			shape = facets.New(s.facets.facets())
		}
		change := joist.Change{Shape: shape, Size: size, Near: facets.New(atLeastOfSize(size, added, removed)), Spend: func(lookups int) error {
			b.spend(lookups * lookupSteps)
			return b.err
		}}
		change.Faces, change.FaceLevel = s.nontrivialOf(size - 1)
		rows := s.partialOf(size)
		b.fail(rows.update(ctx, s.pool, change))
		cells += rows.report(appeared, gone, &s.raised, &s.lowered)
		if rows.isOvergrown() || !Fits(s.pool, cells, s.sizes.Max) {
			b.fail(errCostly)
		}
	}
	return b.err
}

func atLeastOfSize(size int, lists ...sets.List) (large sets.List) {
	for _, list := range lists {
		for i := range list.Len() {
			if list.Size(i) >= size {
				large.Append(list.At(i))
			}
		}
	}
	return large
}

// nontrivialOf returns the nontrivial cells of a size, and a function that gives their levels and otherwise zero.
func (s *Shortcut) nontrivialOf(size int) (iter.Seq[[]uint32], func(cell []uint32) int) {
	if size < 2 {
		return nil, nil
	}
	if size > s.listed {
		return s.partialOf(size).nontrivial, s.partialOf(size).level
	}
	rows, levels := s.supports.sizes[size-2], s.truss.sizes[size-2].levels
	all := func(yield func([]uint32) bool) {
		for c, level := range levels {
			if level > rows.bounds[c] && !yield(rows.at(uint32(c))) {
				return
			}
		}
	}
	return all, func(cell []uint32) int { return int(levels[rows.find(cell)]) }
}

// ShortcutLevels reads from a Shortcut what a Truss computes from a Supports. Only its nontrivial rows are
// those of the complex. It has no state.
type ShortcutLevels struct{}

func (ShortcutLevels) lay(layout) {}

// Build does nothing.
func (ShortcutLevels) Build(context.Context, *Shortcut, bool) error { return nil }

// Update returns the rows that the latest update made appear and go. They must not be changed.
func (ShortcutLevels) Update(_ context.Context, s *Shortcut) (appeared, gone Rows, err error) {
	return s.raised, s.lowered, nil
}

// All yields rows among which is every nontrivial one.
func (ShortcutLevels) All(s *Shortcut) iter.Seq[Rows] {
	return func(yield func(Rows) bool) {
		sources := []iter.Seq[Rows]{s.truss.All(s.supports)}
		for _, rows := range s.partial {
			sources = append(sources, rows.all())
		}
		for _, source := range sources {
			for batch := range source {
				if !yield(s.shown(batch)) {
					return
				}
			}
		}
	}
}
