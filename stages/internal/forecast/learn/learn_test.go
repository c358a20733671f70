package learn

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

func TestAveragePrecisionAgreesWithItsDefinition(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		scores, labels := []float64{2}, []bool{true}
		for range random.IntN(30) {
			scores, labels = append(scores, float64(random.IntN(6))), append(labels, random.IntN(3) == 0)
		}
		// The mean, over the events, of the precision among all that score at least as high.
		want := 0.0
		for i, event := range labels {
			var above []bool
			for j, score := range scores {
				if score >= scores[i] {
					above = append(above, labels[j])
				}
			}
			if event {
				want += float64(Count(above)) / float64(len(above)) / float64(Count(labels))
			}
		}
		if got := AveragePrecision(scores, labels); math.Abs(got-want) > 1e-12 {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

// examples has two features that matter, a copy of one, and a constant.
func examples(rows int, probability func(x, y float64) float64) (Features, []bool) {
	random := rand.New(rand.NewPCG(1, 2))
	features, labels := Features{Width: 4}, make([]bool, rows)
	for i := range labels {
		x, y := random.Float64(), random.Float64()
		features.Values = append(features.Values, x, y, x, 0.1)
		labels[i] = random.Float64() < probability(x, y)
	}
	return features, labels
}

func checkChances(t *testing.T, model Classifier, probability func(x, y float64) float64, tolerance float64) {
	t.Helper()
	for _, x := range []float64{0.1, 0.3, 0.9} {
		for _, y := range []float64{0.1, 0.7, 0.9} {
			got, want := model.Probability([]float64{x, y, x, 0.1}), probability(x, y)
			if !(math.Abs(got-want) < tolerance) {
				t.Errorf("at (%v, %v): got %.3f, want %.3f", x, y, got, want)
			}
		}
	}
}

func TestLogisticRecoversALogisticLaw(t *testing.T) {
	probability := func(x, y float64) float64 { return sigmoid(5*x - 3*y - 3) }
	features, labels := examples(20000, probability)
	model, err := FitLogistic(t.Context(), parallel.Pool{}, features, labels)
	if err != nil {
		t.Fatal(err)
	}
	checkChances(t, model, probability, 0.03)
	if again, _ := FitLogistic(t.Context(), parallel.Pool{Threads: 3}, features, labels); !reflect.DeepEqual(model, again) {
		t.Error("the threads change the model")
	}
}

func TestLogisticSurvivesSeparableClasses(t *testing.T) {
	probability := func(x, _ float64) float64 { return math.Round(x) }
	features, labels := examples(500, probability)
	model, err := FitLogistic(t.Context(), parallel.Pool{}, features, labels)
	if err != nil {
		t.Fatal(err)
	}
	checkChances(t, model, probability, 0.05)
}

func TestBoostedTreesLearnAnInteraction(t *testing.T) {
	probability := func(x, y float64) float64 {
		if (x > 0.6) != (y > 0.4) {
			return 0.8
		}
		return 0.05
	}
	features, labels := examples(10000, probability)
	model, err := FitBoosted(t.Context(), parallel.Pool{}, features, labels)
	if err != nil {
		t.Fatal(err)
	}
	checkChances(t, model, probability, 0.08)
	if again, _ := FitBoosted(t.Context(), parallel.Pool{Threads: 3}, features, labels); !reflect.DeepEqual(model, again) {
		t.Error("the threads change the model")
	}
}
