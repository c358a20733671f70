package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/forecast/learn"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

const (
	graphFeatureCount = 13
	triangleGrain     = 1024
)

// GraphFeatures names the features that come from the window's graph. Each of the first four measures
// has three values, one for each edge or vertex, in rising order.
func GraphFeatures() []string {
	var names []string
	for _, measure := range []string{"weight", "common", "degree", "interactions"} {
		names = append(names, measure+"_low", measure+"_mid", measure+"_high")
	}
	return append(names, "common_all")
}

// description holds one window while its features and scores are computed.
type description struct {
	*network
	pool      parallel.Pool
	triangles []triangle
	// sides are the edges of the triangles, ascending.
	sides    []uint32
	features learn.Features
}

// describe finds a window's open triangles, their features, and their scores by the formulas. It returns
// none of them if the ledger has no room.
func describe(ctx context.Context, pool parallel.Pool, window Window, rank []uint32, options Options, memory *ledger) (Snapshot, error) {
	d := description{pool: pool, features: learn.Features{Width: graphFeatureCount + len(options.Simplets)}}
	var err error
	if d.network, err = newNetwork(ctx, pool, window, rank); err != nil {
		return Snapshot{}, err
	}
	d.triangles, err = d.openTriangles(ctx, pool, func(found int) (bool, error) { return memory.add(d.edges.Len(), found) })
	snapshot := Snapshot{Features: d.features, Scores: map[Model][]float64{}}
	if err != nil || len(d.triangles) == 0 {
		return snapshot, err
	}
	d.findSides()
	d.features.Values = make([]float64, len(d.triangles)*d.features.Width)
	adamicAdar, err := d.addGraphFeatures(ctx)
	if err != nil {
		return Snapshot{}, err
	}
	if err := d.addSimpletFeatures(ctx, options); err != nil {
		return Snapshot{}, err
	}
	for _, model := range options.Models {
		if model == AdamicAdar {
			snapshot.Scores[model] = adamicAdar
		} else if !model.learns() {
			if snapshot.Scores[model], err = d.score(ctx, model); err != nil {
				return Snapshot{}, err
			}
		}
	}
	snapshot.Features = d.features
	for _, t := range d.triangles {
		snapshot.Triangles.Append([]uint32{d.original[t.vertices[0]], d.original[t.vertices[1]], d.original[t.vertices[2]]})
	}
	return snapshot, nil
}

func (d *description) findSides() {
	isSide := make([]bool, d.edges.Len())
	for _, t := range d.triangles {
		for _, edge := range t.edges {
			isSide[edge] = true
		}
	}
	for edge, is := range isSide {
		if is {
			d.sides = append(d.sides, uint32(edge))
		}
	}
}

// addGraphFeatures also returns the Adamic-Adar scores, which walk the same common neighbours.
func (d *description) addGraphFeatures(ctx context.Context) (adamicAdar []float64, err error) {
	common := make([]float64, d.edges.Len())
	err = d.pool.For(ctx, len(d.sides), triangleGrain, func(_, lo, hi int) {
		for _, edge := range d.sides[lo:hi] {
			u, v := d.ends(edge)
			common[edge] = float64(sets.CountCommon(d.neighboursOf(u), d.neighboursOf(v)))
		}
	})
	if err != nil {
		return nil, err
	}
	inverseLogDegree := make([]float64, d.neighbours.Len())
	for v := range inverseLogDegree {
		inverseLogDegree[v] = 1 / math.Log(d.degree(uint32(v)))
	}
	adamicAdar = make([]float64, len(d.triangles))
	err = d.pool.For(ctx, len(d.triangles), triangleGrain, func(_, lo, hi int) {
		var ofTwo, ofThree []uint32
		for i := lo; i < hi; i++ {
			t, row := d.triangles[i], d.features.Row(i)
			for k, v := range t.vertices {
				row[k], row[3+k] = d.weights[t.edges[k]], common[t.edges[k]]
				row[6+k], row[9+k] = d.degree(v), float64(len(d.groups.IncidentFacets(v)))
			}
			for three := range slices.Chunk(row[:12], 3) {
				slices.Sort(three)
			}
			if i == lo || t.edges[0] != d.triangles[i-1].edges[0] {
				ofTwo = sets.Intersect(ofTwo[:0], d.neighboursOf(t.vertices[0]), d.neighboursOf(t.vertices[1]))
			}
			ofThree = sets.Intersect(ofThree[:0], ofTwo, d.neighboursOf(t.vertices[2]))
			row[12] = float64(len(ofThree))
			for _, v := range ofThree {
				adamicAdar[i] += inverseLogDegree[v]
			}
			adamicAdar[i] = roundSignificant(adamicAdar[i])
		}
	})
	return adamicAdar, err
}

// addSimpletFeatures adds a feature for each simplet that is frequent in the window. Each side of a
// triangle has a share: that of the simplet's edges which some match sends to it. The feature is the
// harmonic mean of the three shares.
func (d *description) addSimpletFeatures(ctx context.Context, options Options) error {
	if len(options.Simplets) == 0 {
		return nil
	}
	c := frequent.NewComplex(d.groups.Facets)
	patterns, err := frequent.Mine(ctx, d.pool, c, frequent.Options{
		MinSupport: options.MinSupport.Among(c.Vertices()), MaxSize: slices.Max(options.Simplets).Size(),
	})
	if err != nil {
		return err
	}
	var words []simplet.Word
	for _, pattern := range patterns {
		if slices.Contains(options.Simplets, pattern.Word) {
			words = append(words, pattern.Word)
		}
	}
	pairs := make([][2]uint32, len(d.sides))
	sideOf := make([]uint32, d.edges.Len())
	for i, edge := range d.sides {
		pairs[i][0], pairs[i][1] = d.ends(edge)
		sideOf[edge] = uint32(i)
	}
	shares, err := c.EdgeShares(ctx, d.pool, words, pairs)
	if err != nil {
		return err
	}
	for w, word := range words {
		column := graphFeatureCount + slices.Index(options.Simplets, word)
		for i, t := range d.triangles {
			three := [3]float64{shares[w][sideOf[t.edges[0]]], shares[w][sideOf[t.edges[1]]], shares[w][sideOf[t.edges[2]]]}
			slices.Sort(three[:])
			d.features.Row(i)[column] = harmonicMean(three[:])
		}
	}
	return nil
}
