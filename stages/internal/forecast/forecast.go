package forecast

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/forecast/learn"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Model names a way to score a triangle.
type Model string

// The models. The last three learn from earlier windows; the others are formulas.
const (
	Harmonic     Model = "harmonic"
	Geometric    Model = "geometric"
	Arithmetic   Model = "arithmetic"
	AdamicAdar   Model = "adamic_adar"
	Preferential Model = "preferential_attachment"
	Katz         Model = "katz"
	PageRank     Model = "pagerank"
	Logistic     Model = "logistic"
	Boosted      Model = "boosted"
	Combined     Model = "combined"
)

// Models lists every model.
func Models() []Model {
	return []Model{Harmonic, Geometric, Arithmetic, AdamicAdar, Preferential, Katz, PageRank, Logistic, Boosted, Combined}
}

// learns reports whether the model needs training.
func (m Model) learns() bool { return m == Logistic || m == Boosted || m == Combined }

// Phase is what a window is used for.
type Phase string

// The earliest windows train the models, later ones test them, and the newest has no outcome yet.
const (
	Train    Phase = "train"
	Test     Phase = "test"
	Forecast Phase = "forecast"
)

// Window is the interactions of one span of time.
type Window struct {
	Groups  sets.List
	Weights []float64
	// AfterGap says that the span just before this one holds no interaction.
	AfterGap bool
}

// Options choose the models and their features.
type Options struct {
	Models []Model
	// TrainShare is the share of the windows with a known outcome that train; it is below 1.
	TrainShare float64
	// Simplets are those that give features, in the windows where they reach MinSupport.
	Simplets   []simplet.Word
	MinSupport frequent.Threshold
}

// Snapshot is what is known of one window's open triangles.
type Snapshot struct {
	Phase     Phase
	Triangles sets.List
	Closed    []bool // in the next span of time; nil for the forecast
	// Features has the columns of GraphFeatures, and then one for each of Options.Simplets.
	Features learn.Features
	// Scores lacks the models that learn in the training windows, and where they had nothing to learn from.
	Scores map[Model][]float64
}

// Run describes and scores each window. The windows are in order of time, and rank orders the vertices.
func Run(ctx context.Context, pool parallel.Pool, windows []Window, rank []uint32, options Options) ([]Snapshot, error) {
	if len(windows) == 0 {
		return nil, nil
	}
	snapshots := make([]Snapshot, len(windows))
	known := len(windows) - 1
	training := min(int(options.TrainShare*float64(known)+0.5), max(known-1, 0))
	outer, inner := splitThreads(pool, len(windows))
	memory := &ledger{pool: pool, windows: float64(outer.Workers()), triangleBytes: triangleBytes(options)}
	err := outer.Try(ctx, len(windows), 1, func(_, i, _ int) (err error) {
		s := &snapshots[i]
		// The features and formulas are given one window, so none of them can see a later one.
		if *s, err = describe(ctx, inner, windows[i], rank, options, memory); err != nil {
			return err
		}
		switch {
		case i == known:
			s.Phase = Forecast
			return nil
		case i < training:
			s.Phase = Train
		default:
			s.Phase = Test
		}
		s.Closed, err = outcomes(ctx, s.Triangles, windows[i+1])
		return err
	})
	if err := cmp.Or(err, memory.check()); err != nil {
		return nil, err
	}
	for _, model := range options.Models {
		if !model.learns() {
			continue
		}
		// The last training outcome is read in the first test window, and none later.
		if err := predict(ctx, pool, model, snapshots[:training], snapshots[training:known]); err != nil {
			return nil, err
		}
		if err := predict(ctx, pool, model, snapshots[:known], snapshots[known:]); err != nil {
			return nil, err
		}
	}
	return snapshots, nil
}

// splitThreads runs the windows in parallel when there are many, and else the work within each.
func splitThreads(pool parallel.Pool, windows int) (outer, inner parallel.Pool) {
	const enoughToBalance = 4
	outer, inner = pool, pool.Quiet()
	if windows >= enoughToBalance*pool.Workers() {
		inner.Threads = 1
	} else {
		outer.Threads = 1
	}
	return outer, inner
}

// WindowsAtOnce is how many of the windows Run works on at a time.
func WindowsAtOnce(pool parallel.Pool, windows int) int {
	outer, _ := splitThreads(pool, windows)
	return outer.Workers()
}

// Evaluation is a model's result on the test windows, taken together.
type Evaluation struct {
	Triangles, Closed int
	// Area is under the precision-recall curve. It is zero if nothing closed or the model gave no scores.
	Area float64
}

// Evaluate measures a model on the test windows.
func Evaluate(snapshots []Snapshot, model Model) Evaluation {
	var scores []float64
	var closed []bool
	for _, s := range snapshots {
		if s.Phase == Test {
			scores, closed = append(scores, s.Scores[model]...), append(closed, s.Closed...)
		}
	}
	result := Evaluation{Triangles: len(closed), Closed: learn.Count(closed)}
	if len(scores) == len(closed) && slices.Contains(closed, true) {
		result.Area = learn.AveragePrecision(scores, closed)
	}
	return result
}
