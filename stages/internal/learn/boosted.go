package learn

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/work"
)

const (
	treeCount    = 100
	treeDepth    = 3
	learningRate = 0.1
	// leafRidge shrinks the leaves that hold few events.
	leafRidge = 10.0
	maxBins   = 64
)

// Boosted is a sum of regression trees over the log odds.
type Boosted struct {
	prior float64
	trees []*tree
}

// tree is a leaf if it has no branches.
type tree struct {
	feature   int
	limit     float64 // rows up to the limit go low
	low, high *tree
	value     float64
}

// Chance implements Classifier.
func (b *Boosted) Chance(row []float64) float64 {
	logOdds := b.prior
	for _, node := range b.trees {
		for node.low != nil {
			if row[node.feature] <= node.limit {
				node = node.low
			} else {
				node = node.high
			}
		}
		logOdds += node.value
	}
	return sigmoid(logOdds)
}

// FitBoosted grows trees one after another, each a Newton step on the log loss of those before.
// Splits are chosen from histograms of the features.
func FitBoosted(ctx context.Context, pool work.Pool, features Features, labels []bool) (*Boosted, error) {
	model := &Boosted{prior: priorLogOdds(labels)}
	g := grower{
		pool: pool.Quiet(), columns: make([]binnedColumn, features.Width),
		logOdds: slices.Repeat([]float64{model.prior}, len(labels)), pulls: make([]pull, len(labels)),
	}
	if err := g.pool.For(ctx, features.Width, 1, func(_, j, _ int) { g.columns[j] = binColumn(features, j) }); err != nil {
		return nil, err
	}
	rows := make([]uint32, len(labels))
	for range treeCount {
		var total pull
		for i, label := range labels {
			chance := sigmoid(g.logOdds[i])
			rows[i], g.pulls[i] = uint32(i), pull{residual(chance, label), chance * (1 - chance)}
			total = total.plus(g.pulls[i])
		}
		root, err := g.grow(ctx, rows, total, treeDepth)
		if err != nil {
			return nil, err
		}
		model.trees = append(model.trees, root)
		pool.Report(int64(len(model.trees)), treeCount)
	}
	return model, nil
}

// binnedColumn is a feature cut at its quantiles: a value is in the first bin whose limit it does not pass.
type binnedColumn struct {
	limits []float64
	bins   []uint8
}

func binColumn(features Features, j int) binnedColumn {
	values := make([]float64, features.Rows())
	for i := range values {
		values[i] = features.Row(i)[j]
	}
	slices.Sort(values)
	// The quantiles are those of the distinct values, because a rare event lives in the tails.
	values = slices.Compact(values)
	column := binnedColumn{bins: make([]uint8, features.Rows())}
	count := min(len(values), maxBins)
	for bin := 1; bin <= count; bin++ {
		column.limits = append(column.limits, values[bin*len(values)/count-1])
	}
	for i := range column.bins {
		bin, _ := slices.BinarySearch(column.limits, features.Row(i)[j])
		column.bins[i] = uint8(bin)
	}
	return column
}

// pull is the slope and curvature of the loss, of one row or summed over several.
type pull struct{ slope, curvature float64 }

func (p pull) plus(q pull) pull  { return pull{p.slope + q.slope, p.curvature + q.curvature} }
func (p pull) minus(q pull) pull { return pull{p.slope - q.slope, p.curvature - q.curvature} }

// gain is twice the fall in loss if these rows share a leaf.
func (p pull) gain() float64 { return p.slope * p.slope / (p.curvature + leafRidge) }

type grower struct {
	pool    work.Pool
	columns []binnedColumn
	logOdds []float64
	pulls   []pull
}

type split struct {
	feature, bin int
	low          pull
	gain         float64
}

// grow builds the tree for some rows, which it reorders, and adds its values to their log odds.
func (g *grower) grow(ctx context.Context, rows []uint32, total pull, depth int) (*tree, error) {
	var best split
	var err error
	if depth > 0 {
		if best, err = g.bestSplit(ctx, rows, total); err != nil {
			return nil, err
		}
	}
	const negligibleGain = 1e-9
	if best.gain < negligibleGain {
		leaf := &tree{value: -learningRate * total.slope / (total.curvature + leafRidge)}
		for _, i := range rows {
			g.logOdds[i] += leaf.value
		}
		return leaf, nil
	}
	column, lows := g.columns[best.feature], 0
	for at, i := range rows {
		if int(column.bins[i]) <= best.bin {
			rows[at], rows[lows] = rows[lows], i
			lows++
		}
	}
	node := &tree{feature: best.feature, limit: column.limits[best.bin]}
	if node.low, err = g.grow(ctx, rows[:lows], best.low, depth-1); err != nil {
		return nil, err
	}
	node.high, err = g.grow(ctx, rows[lows:], total.minus(best.low), depth-1)
	return node, err
}

func (g *grower) bestSplit(ctx context.Context, rows []uint32, total pull) (split, error) {
	splits := make([]split, len(g.columns))
	const cellsAtOnce = 1 << 17
	err := g.pool.For(ctx, len(splits), cellsAtOnce/(len(rows)+1), func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			splits[j] = g.splitOn(j, rows, total)
		}
	})
	var best split
	for _, s := range splits {
		if s.gain > best.gain {
			best = s
		}
	}
	return best, err
}

func (g *grower) splitOn(feature int, rows []uint32, total pull) (best split) {
	column := g.columns[feature]
	if len(column.limits) < 2 {
		return best
	}
	var histogram [maxBins]pull
	for _, i := range rows {
		bin := &histogram[column.bins[i]%maxBins]
		*bin = bin.plus(g.pulls[i])
	}
	var low pull
	for bin := range len(column.limits) - 1 {
		low = low.plus(histogram[bin])
		if gain := low.gain() + total.minus(low).gain() - total.gain(); gain > best.gain {
			best = split{feature, bin, low, gain}
		}
	}
	return best
}
