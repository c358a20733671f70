package census

import (
	"math/big"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// A formula gives the induced count of the simplet with these facets as a sum of terms over a divisor.
type formula struct {
	facets  []simplet.Face
	divisor int64
	weights [terms]int64
}

func (f formula) evaluate(values *[terms]Uint128) *big.Int {
	sum := new(big.Int)
	for t, weight := range f.weights {
		value := values[t].big()
		sum.Add(sum, value.Mul(value, big.NewInt(weight)))
	}
	return sum.Quo(sum, big.NewInt(f.divisor))
}

// formulas inverts the table of how many copies of each shape every denser simplet holds.
func formulas(size int) []formula {
	const a, b, c, d = 1, 2, 4, 8
	type facets = []simplet.Face
	type weights = [terms]int64
	switch size {
	case 3:
		return []formula{
			{facets{a | b, a | c}, 1, weights{wedges: 1, hollowTriple: -1, filledTriple: -1}},
			{facets{a | b, a | c, b | c}, 3, weights{hollowTriple: 1}},
			{facets{a | b | c}, 3, weights{filledTriple: 1}},
		}
	case 4:
		return []formula{
			{facets{a | b, a | c, a | d}, 6, weights{starsTriple: 2, hollowTailed: -3, filledTailed: -3,
				diamonds0: 12, diamonds1: 12, diamonds2: 12,
				cliques0: -24, cliques1: -24, cliques2: -24, cliques3: -24, cliques4: -24, tetrahedra: -24}},
			{facets{a | b, b | c, c | d}, 1, weights{walks: 1, hollowTriple: -1, filledTriple: -1,
				cycles: -4, hollowTailed: -1, filledTailed: -1, diamonds0: 6, diamonds1: 6, diamonds2: 6,
				cliques0: -12, cliques1: -12, cliques2: -12, cliques3: -12, cliques4: -12, tetrahedra: -12}},
			{facets{a | b, b | c, c | d, a | d}, 1, weights{cycles: 1, diamonds0: -1, diamonds1: -1, diamonds2: -1,
				cliques0: 3, cliques1: 3, cliques2: 3, cliques3: 3, cliques4: 3, tetrahedra: 3}},
			{facets{a | b, a | c, b | c, a | d}, 2, weights{hollowTailed: 1, diamonds0: -8, diamonds1: -4,
				cliques0: 24, cliques1: 18, cliques2: 12, cliques3: 6}},
			{facets{a | b | c, a | d}, 2, weights{filledTailed: 1, diamonds1: -4, diamonds2: -8,
				cliques1: 6, cliques2: 12, cliques3: 18, cliques4: 24, tetrahedra: 24}},
			{facets{a | b, a | c, b | c, a | d, b | d}, 1, weights{diamonds0: 1, cliques0: -6, cliques1: -3, cliques2: -1}},
			{facets{a | b | c, a | d, b | d}, 1, weights{diamonds1: 1, cliques1: -3, cliques2: -4, cliques3: -3}},
			{facets{a | b | c, a | b | d}, 1, weights{diamonds2: 1, cliques2: -1, cliques3: -3, cliques4: -6, tetrahedra: -6}},
			{facets{a | b, a | c, b | c, a | d, b | d, c | d}, 1, weights{cliques0: 1}},
			{facets{a | b | c, a | d, b | d, c | d}, 1, weights{cliques1: 1}},
			{facets{a | b | c, a | b | d, c | d}, 1, weights{cliques2: 1}},
			{facets{a | b | c, a | b | d, a | c | d}, 1, weights{cliques3: 1}},
			{facets{a | b | c, a | b | d, a | c | d, b | c | d}, 1, weights{cliques4: 1}},
			{facets{a | b | c | d}, 1, weights{tetrahedra: 1}},
		}
	}
	return nil
}
