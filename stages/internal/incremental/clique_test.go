package incremental

import (
	"maps"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// groupsOf weighs each interaction in whole numbers, or in fractions, which floats cannot sum exactly.
func groupsOf(interactions []mask, divisor float64) projection.Groups {
	groups := projection.Groups{Members: listOf(interactions), Names: make([]string, len(interactions))}
	for _, m := range interactions {
		groups.Weights = append(groups.Weights, float64(1+m%7)/divisor)
	}
	return groups
}

func bruteEdges(interactions []mask, divisor float64) map[mask]float64 {
	edges := map[mask]float64{}
	for _, m := range interactions {
		for pair := range subsets(m.vertices(), 2) {
			edges[maskOf(pair)] += float64(1 + m%7)
		}
	}
	for edge := range edges {
		edges[edge] /= divisor
	}
	return edges
}

func TestCliqueMatchesBruteForce(t *testing.T) {
	weights := func(edges Edges) map[mask]float64 {
		table := map[mask]float64{}
		for i, weight := range edges.Weights {
			table[maskOf(edges.Ends.At(i))] += weight
		}
		return table
	}
	for seed := range uint64(seeds) {
		h, divisor := newHistory(seed, 12), []float64{1, 10, 1e9}[seed%3]
		before := bruteEdges(h.current, divisor)
		var edges Edges
		for edge, weight := range before {
			edges.append(edge.vertices(), weight)
		}
		clique := &Clique{}
		must(t, clique.Build(t.Context(), groupsOf(h.current, divisor), edges))
		for step := range steps {
			clique = restart(t, h, clique, &Clique{})
			added, removed := h.step()
			after := bruteEdges(h.current, divisor)
			appeared, gone, err := clique.Update(t.Context(), groupsOf(added, divisor), groupsOf(removed, divisor))
			must(t, err)
			if !maps.Equal(weights(appeared), difference(after, before)) || !maps.Equal(weights(gone), difference(before, after)) {
				t.Fatalf("seed %d, step %d: got +%v -%v", seed, step, appeared, gone)
			}
			before = after
		}
	}
}

func TestClassesReturnWholeClasses(t *testing.T) {
	nameOf := func(m mask) string { return []string{"", "a", "bc"}[m%3] }
	named := func(interactions []mask) projection.Groups {
		groups := groupsOf(interactions, 1)
		for i, m := range interactions {
			groups.Names[i] = nameOf(m)
		}
		return groups
	}
	for seed := range uint64(seeds) {
		h, byName := newHistory(seed, 6), seed%2 == 0
		classes := &Classes{ByName: byName}
		must(t, classes.Build(t.Context(), named(h.current)))
		for range 4 * steps {
			classes = restart(t, h, classes, &Classes{ByName: byName})
			was := slices.Clone(h.current)
			added, removed := h.step()
			affected := func(all []mask) sets.List {
				return listOf(slices.DeleteFunc(slices.Clone(all), func(m mask) bool {
					return !slices.ContainsFunc(slices.Concat(added, removed), func(other mask) bool {
						return m == other || byName && nameOf(m) != "" && nameOf(m) == nameOf(other)
					})
				}))
			}
			before, after, err := classes.Update(t.Context(), named(added), named(removed))
			must(t, err)
			if !sameSets(before.Members, affected(was)) || !sameSets(after.Members, affected(h.current)) {
				t.Fatalf("seed %d: got %v, then %v", seed, before.Members, after.Members)
			}
			for i, name := range after.Names {
				if m := maskOf(after.Members.At(i)); name != nameOf(m) || after.Weights[i] != float64(1+m%7) {
					t.Fatalf("seed %d: %b is %q and weighs %v", seed, m, name, after.Weights[i])
				}
			}
		}
	}
}
