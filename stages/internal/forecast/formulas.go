package forecast

import (
	"context"
	"math"
)

// score applies a formula other than Adamic-Adar, once the graph features are known.
func (d *description) score(ctx context.Context, model Model) ([]float64, error) {
	var similarity []float64
	var err error
	switch model {
	case Katz:
		similarity, err = d.katz(ctx)
	case PageRank:
		similarity, err = d.pageRank(ctx)
	default:
	}
	if err != nil {
		return nil, err
	}
	scores := make([]float64, len(d.triangles))
	for i, t := range d.triangles {
		weights := d.features.Row(i)[:3]
		switch model {
		case Harmonic:
			scores[i] = harmonicMean(weights)
		case Geometric:
			scores[i] = roundSignificant(math.Cbrt(weights[0]) * math.Cbrt(weights[1]) * math.Cbrt(weights[2]))
		case Arithmetic:
			scores[i] = roundSignificant(weights[0]/3 + weights[1]/3 + weights[2]/3)
		case Preferential:
			scores[i] = d.degree(t.vertices[0]) * d.degree(t.vertices[1]) * d.degree(t.vertices[2])
		default:
			scores[i] = roundSignificant(similarity[t.edges[0]] + similarity[t.edges[1]] + similarity[t.edges[2]])
		}
	}
	return scores, nil
}

// harmonicMean is zero if one of the three is.
func harmonicMean(three []float64) float64 {
	return roundSignificant(3 / (1/three[0] + 1/three[1] + 1/three[2]))
}

// roundSignificant rounds to ten digits, so that mathematically equal scores tie in a ranking.
func roundSignificant(x float64) float64 {
	scale := math.Pow10(9 - int(math.Floor(math.Log10(max(x, math.SmallestNonzeroFloat64)))))
	if math.IsInf(scale, 0) {
		return x
	}
	return math.Round(x*scale) / scale
}
