package learn

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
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
	threshold float64 // rows up to the threshold go low
	low, high *tree
	value     float64
}

// Probability implements Classifier.
func (b *Boosted) Probability(row []float64) float64 {
	logOdds := b.prior
	for _, node := range b.trees {
		for node.low != nil {
			if row[node.feature] <= node.threshold {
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
func FitBoosted(ctx context.Context, pool parallel.Pool, features Features, labels []bool) (*Boosted, error) {
	model := &Boosted{prior: priorLogOdds(labels)}
	g := treeGrower{
		pool: pool.Quiet(), columns: make([]binnedColumn, features.Width),
		logOdds: slices.Repeat([]float64{model.prior}, len(labels)), byRow: make([]derivatives, len(labels)),
	}
	if err := g.pool.For(ctx, features.Width, 1, func(_, j, _ int) { g.columns[j] = binColumn(features, j) }); err != nil {
		return nil, err
	}
	rows := make([]uint32, len(labels))
	for range treeCount {
		all := branch{rows: rows}
		for i, label := range labels {
			probability := sigmoid(g.logOdds[i])
			rows[i], g.byRow[i] = uint32(i), derivatives{residual(probability, label), probability * (1 - probability)}
			all.total = all.total.plus(g.byRow[i])
		}
		if err := g.fillHistograms(ctx, &all); err != nil {
			return nil, err
		}
		root, err := g.grow(ctx, all, treeDepth)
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
	// The quantiles are those of the distinct values, because a rare event shows in the tails.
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

// derivatives holds the first and second derivative of the loss, of one row or summed over several.
type derivatives struct{ gradient, hessian float64 }

func (d derivatives) plus(q derivatives) derivatives {
	return derivatives{d.gradient + q.gradient, d.hessian + q.hessian}
}
func (d derivatives) minus(q derivatives) derivatives {
	return derivatives{d.gradient - q.gradient, d.hessian - q.hessian}
}

// gain is twice the fall in loss if these rows share a leaf.
func (d derivatives) gain() float64 { return d.gradient * d.gradient / (d.hessian + leafRidge) }

type treeGrower struct {
	pool    parallel.Pool
	columns []binnedColumn
	logOdds []float64
	byRow   []derivatives
}

// histogram sums the derivatives of some rows by their bin in one feature.
type histogram [maxBins]derivatives

// branch is the rows that reach one node of a tree.
type branch struct {
	rows       []uint32
	total      derivatives
	histograms []histogram // by feature; nil where the node must be a leaf
}

type split struct {
	feature, bin int
	low          derivatives
	gain         float64
}

// grow builds the tree for a branch, whose rows it reorders, and adds its values to their log odds.
func (g *treeGrower) grow(ctx context.Context, b branch, depth int) (*tree, error) {
	best := g.bestSplit(b)
	const negligibleGain = 1e-9
	if best.gain < negligibleGain {
		leaf := &tree{value: -learningRate * b.total.gradient / (b.total.hessian + leafRidge)}
		for _, i := range b.rows {
			g.logOdds[i] += leaf.value
		}
		return leaf, nil
	}
	column, lows := g.columns[best.feature], 0
	for at, i := range b.rows {
		if int(column.bins[i]) <= best.bin {
			b.rows[at], b.rows[lows] = b.rows[lows], i
			lows++
		}
	}
	low, high := branch{rows: b.rows[:lows], total: best.low}, branch{rows: b.rows[lows:], total: b.total.minus(best.low)}
	if depth > 1 {
		if err := g.splitHistograms(ctx, b.histograms, &low, &high); err != nil {
			return nil, err
		}
	}
	node := &tree{feature: best.feature, threshold: column.limits[best.bin]}
	var err error
	if node.low, err = g.grow(ctx, low, depth-1); err != nil {
		return nil, err
	}
	node.high, err = g.grow(ctx, high, depth-1)
	return node, err
}

// splitHistograms gives two sibling nodes their histograms. Histogram subtraction: the two add up to their
// parent's, so only the rows of the smaller are read.
func (g *treeGrower) splitHistograms(ctx context.Context, parent []histogram, smaller, larger *branch) error {
	if len(smaller.rows) > len(larger.rows) {
		smaller, larger = larger, smaller
	}
	if err := g.fillHistograms(ctx, smaller); err != nil {
		return err
	}
	for j := range parent {
		for bin, p := range &smaller.histograms[j] {
			parent[j][bin] = parent[j][bin].minus(p)
		}
	}
	larger.histograms = parent
	return nil
}

func (g *treeGrower) fillHistograms(ctx context.Context, b *branch) error {
	b.histograms = make([]histogram, len(g.columns))
	const cellsAtOnce = 1 << 17
	return g.pool.For(ctx, len(g.columns), cellsAtOnce/(len(b.rows)+1), func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			if len(g.columns[j].limits) < 2 {
				continue
			}
			bins, byRow, sums := g.columns[j].bins, g.byRow, &b.histograms[j]
			for _, i := range b.rows {
				sum := &sums[bins[i]%maxBins]
				*sum = sum.plus(byRow[i])
			}
		}
	})
}

func (g *treeGrower) bestSplit(b branch) (best split) {
	for j := range b.histograms {
		var low derivatives
		for bin := range len(g.columns[j].limits) - 1 {
			low = low.plus(b.histograms[j][bin])
			if gain := low.gain() + b.total.minus(low).gain() - b.total.gain(); gain > best.gain {
				best = split{j, bin, low, gain}
			}
		}
	}
	return best
}
