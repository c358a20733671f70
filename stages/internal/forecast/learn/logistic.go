package learn

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// ridge is the penalty on the squared coefficients of the standardised features. It keeps them
	// finite when the classes can be separated, or two features agree.
	ridge       = 1.0
	newtonSteps = 50
	// logisticShards fixes how the rows are summed, whatever the number of threads.
	logisticShards = 16
	// blockRows is how many rows enter the Hessian in one matrix product.
	blockRows = 256
)

var errNotFinite = errors.New("logistic regression met features that are not finite")

// Logistic is a logistic regression.
type Logistic struct {
	means, scales []float64
	coefficients  []float64 // the intercept is last
}

// FitLogistic minimises the penalised log loss by Newton's method.
func FitLogistic(ctx context.Context, pool parallel.Pool, features Features, labels []bool) (*Logistic, error) {
	model := standardised(features)
	model.coefficients[features.Width] = priorLogOdds(labels)
	best := math.Inf(1)
	step := make([]float64, len(model.coefficients))
	for range newtonSteps {
		here, err := model.evaluate(ctx, pool, features, labels)
		if err != nil {
			return nil, err
		}
		if here.loss > best {
			// The step overshot: take half of it back.
			floats.Scale(0.5, step)
			floats.Add(model.coefficients, step)
			continue
		}
		best = here.loss
		var factor mat.Cholesky
		gradient := mat.NewVecDense(len(step), here.gradient)
		positiveDefinite := factor.Factorize(here.hessian)
		if !positiveDefinite {
			return nil, errNotFinite
		}
		if err := factor.SolveVecTo(mat.NewVecDense(len(step), step), gradient); err != nil {
			return nil, errNotFinite
		}
		floats.Sub(model.coefficients, step)
		const negligibleGain = 1e-6
		if floats.Dot(step, here.gradient) < negligibleGain {
			break
		}
	}
	return model, nil
}

// standardised returns a model with no coefficients yet, which gives each feature mean 0 and variance 1.
func standardised(features Features) *Logistic {
	width, rows := features.Width, float64(features.Rows())
	model := &Logistic{make([]float64, width), make([]float64, width), make([]float64, width+1)}
	for i, x := range features.Values {
		model.means[i%width] += x
	}
	for j := range model.means {
		model.means[j] /= rows
	}
	for i, x := range features.Values {
		deviation := x - model.means[i%width]
		model.scales[i%width] += deviation * deviation
	}
	for j, squares := range model.scales {
		if squares > 0 {
			model.scales[j] = math.Sqrt(rows / squares)
		}
	}
	return model
}

// Probability implements Classifier.
func (l *Logistic) Probability(row []float64) float64 {
	logOdds := l.coefficients[len(row)]
	for j, x := range row {
		logOdds += l.coefficients[j] * (x - l.means[j]) * l.scales[j]
	}
	return sigmoid(logOdds)
}

// objective is the loss and its first two derivatives.
type objective struct {
	loss     float64
	gradient []float64
	hessian  *mat.SymDense
}

func (l *Logistic) evaluate(ctx context.Context, pool parallel.Pool, features Features, labels []bool) (objective, error) {
	n := len(l.coefficients)
	shards := make([]objective, logisticShards)
	err := pool.Try(ctx, len(shards), 1, func(_, shard, _ int) error {
		t := objective{gradient: make([]float64, n), hessian: mat.NewSymDense(n, nil)}
		block := mat.NewDense(blockRows, n, nil)
		for lo := shard * blockRows; lo < len(labels) && ctx.Err() == nil; lo += len(shards) * blockRows {
			block.Zero()
			for i := lo; i < min(lo+blockRows, len(labels)); i++ {
				l.addRow(&t, features.Row(i), labels[i], block.RawRowView(i-lo))
			}
			t.hessian.SymRankK(t.hessian, 1, block.T())
		}
		shards[shard] = t
		return ctx.Err()
	})
	if err != nil {
		return objective{}, err
	}
	total := shards[0]
	for _, t := range shards[1:] {
		total.loss += t.loss
		floats.Add(total.gradient, t.gradient)
		total.hessian.AddSym(total.hessian, t.hessian)
	}
	for j, coefficient := range l.coefficients {
		penalty := ridge
		if j == n-1 {
			penalty = 1e-6 // the intercept is hardly penalised
		}
		total.loss += penalty * coefficient * coefficient / 2
		total.gradient[j] += penalty * coefficient
		total.hessian.SetSym(j, j, total.hessian.At(j, j)+penalty)
	}
	return total, nil
}

// addRow adds a row's loss and gradient to t, and leaves in x the vector whose outer product with itself
// is the row's Hessian.
func (l *Logistic) addRow(t *objective, row []float64, label bool, x []float64) {
	for j, value := range row {
		x[j] = (value - l.means[j]) * l.scales[j]
	}
	x[len(row)] = 1
	logOdds := floats.Dot(l.coefficients, x)
	probability := sigmoid(logOdds)
	if label {
		logOdds = -logOdds
	}
	t.loss += max(logOdds, 0) + math.Log1p(math.Exp(-math.Abs(logOdds)))
	floats.AddScaled(t.gradient, residual(probability, label), x)
	floats.Scale(math.Sqrt(probability*(1-probability)), x)
}
