package incremental

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"testing"
)

func bruteChosen(rows map[mask]rankedValues, labels []string, top, topLevels int) map[mask]rankedValues {
	names := map[mask][]string{}
	for cell := range rows {
		for _, v := range cell.vertices() {
			names[cell] = append(names[cell], labels[v])
		}
		slices.Sort(names[cell])
	}
	chosen, taken, levels := map[mask]rankedValues{}, map[int]int{}, map[int][]int64{}
	for _, cell := range slices.SortedFunc(maps.Keys(rows), func(a, b mask) int {
		return cmp.Or(cmp.Compare(rows[b].level, rows[a].level), slices.Compare(names[a], names[b]))
	}) {
		size := cell.size()
		taken[size]++
		levels[size] = slices.Compact(append(levels[size], rows[cell].level))
		if (top == 0 || taken[size] <= top) && (topLevels == 0 || len(levels[size]) <= topLevels) {
			chosen[cell] = rows[cell]
		}
	}
	return chosen
}

func TestRankingMatchesBruteForce(t *testing.T) {
	updates, refills := 0, 0
	for seed := range uint64(2 * seeds) {
		h := newHistory(seed, 14)
		var labels []string
		for _, name := range h.random.Perm(h.vertices) {
			labels = append(labels, strconv.Itoa(name))
		}
		limits := [][2]int{{1, 0}, {7, 0}, {0, 1}, {0, 2}, {5, 2}}[seed%5]
		blank := func() *Ranking { return &Ranking{top: limits[0], topLevels: limits[1], minReserve: 1 + int(seed%4)} }
		rows := map[mask]rankedValues{}
		churn := func(count int) {
			for range count {
				cell := h.draw()
				rows[cell] = rankedValues{level: h.random.Int64N(5), support: h.random.Int64N(2), weight: 1}
				if cell.size() < 2 || h.random.IntN(3) == 0 {
					delete(rows, cell)
				}
			}
		}
		churn(h.random.IntN(150))
		ranking, before := blank(), bruteChosen(rows, labels, limits[0], limits[1])
		ranking.Build(wideRowsOf(before), labels)
		for range steps {
			old := maps.Clone(rows)
			churn(20)
			ranking = restart(t, h, ranking, blank())
			appeared, gone, err := ranking.Update(t.Context(), wideRowsOf(difference(rows, old)), wideRowsOf(difference(old, rows)), labels,
				func(yield func(Rows) bool) {
					refills++
					all := wideRowsOf(rows)
					for part := range 4 {
						yield(all.filter(func(i int) bool { return i%4 == part }))
					}
				})
			must(t, err)
			after := bruteChosen(rows, labels, limits[0], limits[1])
			checkChanges(t, seed, appeared, gone, before, after)
			before = after
			updates++
		}
	}
	if refills <= 2*seeds || refills > updates/2 {
		t.Errorf("%d of %d updates read every row; some but the first should, and most should not", refills, updates)
	}
}
