package significance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

type shares = map[string]float64

func TestProfile(t *testing.T) {
	got := Profile(shares{"AB AC": 0.5, "ABC": 0.5}, []shares{{"AB AC": 1}, {"AB AC": 0.5, "AB AC BC": 0.5}}, 0.25)
	length := math.Sqrt(1.0/36 + 1.0/4 + 4.0/9)
	want := []Entry{
		{"AB AC", 0.5, 0.75, -1.0 / 6, -1.0 / 6 / length},
		{"AB AC BC", 0, 0.25, -0.5, -0.5 / length},
		{"ABC", 0.5, 0, 2.0 / 3, 2.0 / 3 / length},
	}
	if !slices.EqualFunc(got, want, func(a, b Entry) bool {
		near := math.Abs(a.Profile-b.Profile) < 1e-12
		a.Profile = b.Profile
		return near && a == b
	}) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAComplexEqualToItsNullModelHasAZeroProfile(t *testing.T) {
	same := shares{"AB AC": 0.1, "ABC": 0.9}
	for _, e := range Profile(same, slices.Repeat([]shares{same}, 7), 0) {
		if e.Significance != 0 || e.Profile != 0 {
			t.Errorf("got %+v", e)
		}
	}
}

func products(t *testing.T, profiles ...shares) Products {
	t.Helper()
	p, err := NewProducts(t.Context(), parallel.Pool{Threads: 2}, profiles)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestCosine(t *testing.T) {
	p := products(t, shares{"x": 3, "y": 4}, shares{"x": -2}, shares{})
	if got, want := []float64{p.Cosine(0, 0), p.Cosine(0, 1), p.Cosine(0, 2)}, []float64{1, -0.6, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestClusters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var planted []shares
	for _, axis := range []string{"x", "y", "x", "z", "z", "y", "x"} {
		planted = append(planted, shares{axis: 1, "noise": random.Float64() / 5})
	}
	same := shares{"x": 1}
	for name, c := range map[string]struct {
		profiles []shares
		k        int
		want     []int
	}{
		"given":      {planted, 3, []int{0, 1, 0, 2, 2, 1, 0}},
		"chosen":     {planted, 0, []int{0, 1, 0, 2, 2, 1, 0}},
		"too many":   {planted[:2], 5, []int{0, 1}},
		"all alike":  {[]shares{same, same, same}, 2, []int{0, 0, 0}},
		"none apart": {[]shares{same, same, same}, 0, []int{0, 0, 0}},
		"none":       {nil, 2, nil},
	} {
		if got, err := products(t, c.profiles...).Clusters(t.Context(), c.k, random); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
	}
}
