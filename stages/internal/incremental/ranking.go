package incremental

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// Ranking tracks which rows of each size rank highest: by level, and then by their sorted labels.
//
// It holds the chosen rows and a reserve of the next best. A change that ranks below the reserve
// costs one comparison. Only when the reserve is used up does it read every row again.
type Ranking struct {
	top, topLevels int
	minReserve     int
	sizes          []*leaders // by size
	complete       int        // 1 if a size that has no leaders has no rows
}

// leaders is all the rows of one size that rank no lower than the last of them, best first.
type leaders struct {
	rankedRows
	complete int // 1 if there are no other rows
}

// rankedRows holds each cell's vertices in the order of their labels.
type rankedRows struct {
	size     int
	vertices []uint32
	values   []rankedValues
}

type rankedValues struct {
	level, support, bound int64
	weight                float64
}

// NewRanking chooses so many rows, and the rows of so many levels. Zero means no limit.
func NewRanking(top, topLevels int) *Ranking {
	return &Ranking{top: top, topLevels: topLevels, minReserve: 1024}
}

func (r *Ranking) lay(l layout) {
	count := len(r.sizes)
	numbers(l, &count, &r.complete)
	for size := range count {
		of, part := r.of(size), l.in("leaders"+strconv.Itoa(size))
		array(part, "vertices", &of.vertices)
		array(part, "values", &of.values)
		numbers(part, &of.complete)
	}
}

func (r *Ranking) of(size int) *leaders {
	for len(r.sizes) <= size {
		r.sizes = append(r.sizes, &leaders{rankedRows: rankedRows{size: len(r.sizes)}, complete: r.complete})
	}
	return r.sizes[size]
}

// Build starts from the chosen rows alone, so the first update finds the reserve.
func (r *Ranking) Build(chosen Rows, labels []string) {
	r.sizes, r.complete = nil, 0
	for size, rows := range r.bySize(chosen, labels, func(int, int64) bool { return true }) {
		r.of(size).rankedRows = rows.sorted(labels)
	}
}

// Update takes the changes of all rows, and returns those of the chosen ones. All yields the rows as they are now.
func (r *Ranking) Update(ctx context.Context, appeared, gone Rows, labels []string, all iter.Seq[Rows]) (in, out Rows, err error) {
	var before []rankedRows
	for _, of := range r.sizes {
		before = append(before, of.prefix(r.chosen(of.rankedRows)))
	}
	added, removed := r.bySize(appeared, labels, r.admits), r.bySize(gone, labels, r.admits)
	enough := r.complete == 1
	for size := range max(len(added), len(removed), len(r.sizes)) {
		added, removed = extend(added, size+1), extend(removed, size+1)
		of := r.of(size)
		r.merge(of, added[size], removed[size], labels)
		enough = enough && (of.complete == 1 || r.chosen(of.rankedRows) < len(of.values))
	}
	if !enough {
		err = r.refill(ctx, labels, all)
	}
	before = extend(before, len(r.sizes))
	for size := range before {
		of := r.of(size)
		appendDifference(&in, &out, before[size], of.prefix(r.chosen(of.rankedRows)), labels)
	}
	return in, out, err
}

// Chosen returns the chosen rows, by size and then by rank.
func (r *Ranking) Chosen() (rows Rows) {
	for _, of := range r.sizes {
		for i := range r.chosen(of.rankedRows) {
			of.appendTo(&rows, i)
		}
	}
	return rows
}

func (r *Ranking) refill(ctx context.Context, labels []string, all iter.Seq[Rows]) error {
	r.sizes, r.complete = nil, 1
	var waiting []rankedRows
	mergeWaiting := func(due func(size int) bool) {
		for size := range waiting {
			if due(size) {
				r.merge(r.of(size), waiting[size], rankedRows{}, labels)
				waiting[size] = rankedRows{}
			}
		}
	}
	for batch := range all {
		if err := ctx.Err(); err != nil {
			return err
		}
		for size, rows := range r.bySize(batch, labels, r.admits) {
			waiting = extend(waiting, size+1)
			waiting[size].size = size
			waiting[size].appendRange(rows, 0, len(rows.values))
		}
		// A merge copies the leaders, so it waits for as many new rows.
		mergeWaiting(func(size int) bool { return len(waiting[size].values) >= len(r.of(size).values) })
	}
	mergeWaiting(func(int) bool { return true })
	return nil
}

// admits reports whether a row of that level can be among the leaders.
func (r *Ranking) admits(size int, level int64) bool {
	of := r.of(size)
	return of.complete == 1 || len(of.values) > 0 && level >= of.values[len(of.values)-1].level
}

// bySize returns the rows that are wanted, in no order.
func (r *Ranking) bySize(rows Rows, labels []string, wanted func(size int, level int64) bool) (sizes []rankedRows) {
	for i, level := range rows.Levels {
		size := rows.Cells.Size(i)
		if !wanted(size, level) {
			continue
		}
		sizes = extend(sizes, size+1)
		to, values := &sizes[size], rankedValues{level: level, support: rows.Supports[i], bound: rows.Bounds[i]}
		if rows.Weights != nil {
			values.weight = rows.Weights[i]
		}
		to.vertices, to.values = append(to.vertices, rows.Cells.At(i)...), append(to.values, values)
		slices.SortFunc(to.vertices[len(to.vertices)-size:], func(u, v uint32) int { return strings.Compare(labels[u], labels[v]) })
	}
	for size := range sizes {
		sizes[size].size = size
	}
	return sizes
}

// merge changes the leaders, in new memory, and cuts the reserve down to its limit.
func (r *Ranking) merge(of *leaders, added, removed rankedRows, labels []string) {
	old := of.rankedRows
	if of.complete == 0 {
		added, removed = added.downToLastOf(old, labels), removed.downToLastOf(old, labels)
	}
	if len(added.values)+len(removed.values) == 0 {
		return
	}
	added, removed = added.sorted(labels), removed.sorted(labels)
	kept, from := rankedRows{size: old.size}, 0
	for i := range removed.values {
		at := old.search(removed, i, labels)
		kept.appendRange(old, from, at)
		from = at + 1
	}
	kept.appendRange(old, from, len(old.values))
	merged, from := rankedRows{size: old.size}, 0
	for i := range added.values {
		at := kept.search(added, i, labels)
		merged.appendRange(kept, from, at)
		merged.appendRange(added, i, i+1)
		from = at
	}
	merged.appendRange(kept, from, len(kept.values))
	chosen := r.chosen(merged)
	of.rankedRows = merged.prefix(min(chosen+max(chosen, r.minReserve), len(merged.values)))
	if len(of.values) < len(merged.values) {
		of.complete = 0
	}
}

// chosen is the number of the first rows that the limits allow.
func (r *Ranking) chosen(rows rankedRows) int {
	count := len(rows.values)
	if r.top > 0 {
		count = min(count, r.top)
	}
	if r.topLevels == 0 {
		return count
	}
	end := 0
	for levels := 0; levels < r.topLevels && end < count; levels++ {
		level := rows.values[end].level
		end = sort.Search(count, func(i int) bool { return rows.values[i].level < level })
	}
	return end
}

func (r rankedRows) cell(i int) []uint32 { return r.vertices[i*r.size:][:r.size] }

func (r rankedRows) prefix(count int) rankedRows {
	return rankedRows{r.size, r.vertices[:count*r.size], r.values[:count]}
}

func (r *rankedRows) appendRange(from rankedRows, lo, hi int) {
	r.vertices, r.values = append(r.vertices, from.vertices[lo*from.size:hi*from.size]...), append(r.values, from.values[lo:hi]...)
}

// compare is negative if row i ranks above row j of the others.
func (r rankedRows) compare(i int, others rankedRows, j int, labels []string) int {
	if r.values[i].level != others.values[j].level {
		return cmp.Compare(others.values[j].level, r.values[i].level)
	}
	theirs := others.cell(j)
	for k, v := range r.cell(i) {
		if v != theirs[k] {
			return strings.Compare(labels[v], labels[theirs[k]])
		}
	}
	return 0
}

// search counts the rows that rank above row j of the others.
func (r rankedRows) search(others rankedRows, j int, labels []string) int {
	return sort.Search(len(r.values), func(i int) bool { return r.compare(i, others, j, labels) >= 0 })
}

func (r rankedRows) downToLastOf(others rankedRows, labels []string) rankedRows {
	kept := rankedRows{size: r.size}
	for i := range r.values {
		if len(others.values) > 0 && r.compare(i, others, len(others.values)-1, labels) <= 0 {
			kept.appendRange(r, i, i+1)
		}
	}
	return kept
}

func (r rankedRows) sorted(labels []string) rankedRows {
	order := make([]int, len(r.values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return r.compare(i, r, j, labels) })
	sorted := rankedRows{size: r.size}
	for _, i := range order {
		sorted.appendRange(r, i, i+1)
	}
	return sorted
}

func (r rankedRows) appendTo(rows *Rows, i int) {
	rows.Cells.Append(r.cell(i))
	slices.Sort(rows.Cells.At(rows.Cells.Len() - 1))
	v := r.values[i]
	rows.Levels, rows.Supports, rows.Bounds = append(rows.Levels, v.level), append(rows.Supports, v.support), append(rows.Bounds, v.bound)
	if v.weight != 0 {
		rows.Weights = append(rows.Weights, v.weight)
	}
}

// appendDifference walks along two lists in the order of rank.
func appendDifference(appeared, gone *Rows, old, now rankedRows, labels []string) {
	for i, j := 0, 0; i < len(old.values) || j < len(now.values); {
		order := cmp.Compare(len(now.values)-j, len(old.values)-i)
		if i < len(old.values) && j < len(now.values) {
			order = old.compare(i, now, j, labels)
		}
		differs := order != 0 || old.values[i] != now.values[j]
		if order <= 0 {
			if differs {
				old.appendTo(gone, i)
			}
			i++
		}
		if order >= 0 {
			if differs {
				now.appendTo(appeared, j)
			}
			j++
		}
	}
}
