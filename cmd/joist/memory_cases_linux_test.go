package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// memoryCase is a run whose peak is measured, freely and under a budget.
type memoryCase struct {
	name string // starts with the type of the stage that it is about, if any
	// before is what an earlier, free run has left in the lake. Only what stages has beyond it is measured.
	before, stages string
	// refusals is how often the run is refused, first at the least budget and then at each that it asks for.
	refusals int
	enough   float64 // the budget to try after a refusal that names none
	// inputBytes is set if not even the free run holds much. It is what the input would take as one table.
	inputBytes float64
}

func fits(name, before, more string) memoryCase {
	return memoryCase{name: name, before: before, stages: before + "\n" + more}
}

func refused(name, before, more string) memoryCase {
	c := fits(name, before, more)
	c.refusals = 1
	return c
}

func streams(name, before, more string, inputBytes float64) memoryCase {
	c := fits(name, before, more)
	c.inputBytes = inputBytes
	return c
}

func (c memoryCase) until(enough float64) memoryCase {
	c.enough = enough
	return c
}

// twice is for work whose need shows only once a part of it is in memory.
func (c memoryCase) twice() memoryCase {
	c.refusals = 2
	return c
}

func powerLaw(options string) string {
	return "\n- {id: groups, type: generate, model: powerlaw, exponent: 5, save: false, " + options + "}"
}

func memoryCases() []memoryCase {
	const (
		facets  = "\n- {id: facets, type: reduce, from: groups, save: false}"
		peeled  = "\n- {id: supports, type: support, from: facets}\n- {id: trussness, type: peel, from: supports, save: false}"
		levels  = "\n- {id: levels, type: levels, from: trussness}"
		stats   = "\n- {id: stats, type: stats, from: facets}"
		planted = "\n- {id: groups, type: generate, model: planted, groups: 8000, group_size: 20, p: 0.7, mixing: 0.2}" +
			"\n- {id: edges, type: graph, from: groups, save: false}"
		// What the rows of many and of cells take in memory.
		manyBytes, cellBytes = 1e6 * 60, 2.5e6 * 48
	)
	many := powerLaw("interactions: 1000000, vertices: 100000, min_size: 5, max_size: 9")
	manyFacets := many + facets
	some := powerLaw("interactions: 150000, vertices: 100000, min_size: 5, max_size: 9") + facets
	few := powerLaw("interactions: 150000, vertices: 20000, min_size: 4, max_size: 6") + facets
	cells := few + peeled
	onEdges := func(support, peel string) string {
		return "- {id: supports, type: support, from: edges, " + support + "}\n- {id: trussness, type: peel, from: supports" + peel + "}" + levels
	}
	triangles := planted + "\n" + onEdges("measure: triangle", "")
	profiles := powerLaw("interactions: 30000, vertices: 100, max_size: 4") + `
- {id: windows, type: window, from: groups, every: 12}
- {id: facets, type: reduce, from: windows}
- {id: counts, type: count, from: facets, size: 3}
- {id: shuffled, type: shuffle, from: facets, rounds: 2}
- {id: nulls, type: count, from: shuffled, size: 3}
- {id: profiles, type: profile, from: [counts, nulls], save: false}`
	changes := func(seed int) string {
		return powerLaw(fmt.Sprint("interactions: 1400000, vertices: 80000, max_size: 4, seed: ", seed)) +
			"\n- {id: kept, type: filter, from: groups, min_size: 2, save: changes}"
	}
	return []memoryCase{
		fits("ingest", "", "- {id: groups, type: ingest, path: groups.txt}"),
		refused("ingest of many names", "", "- {id: groups, type: ingest, path: names.txt}").until(200e6),
		fits("generate", "", strings.Replace(powerLaw("interactions: 2000000, vertices: 50000"), "save: false", "save: true", 1)),
		streams("merge", many, "- {id: more, type: generate, model: powerlaw}\n- {id: all, type: merge, from: [groups, more]}", manyBytes),
		streams("filter", many, "- {id: kept, type: filter, from: groups, max_size: 5, max_share: 0.0002}", manyBytes),
		streams("window tumbling", many, "- {id: windows, type: window, from: groups, every: 1000}", manyBytes),
		streams("window sliding", many, "- {id: recent, type: window, from: groups, last: 900000}", manyBytes),
		fits("reduce", many, "- {id: facets, type: reduce, from: groups}"),
		fits("graph", some, "- {id: edges, type: graph, from: groups}"),
		refused("graph bipartite", powerLaw("interactions: 500000, vertices: 10000, max_size: 2"),
			"- {id: edges, type: graph, from: groups, kind: bipartite}").until(100e6),
		refused("stats", manyFacets, stats),
		refused("describe", some, "- {id: details, type: describe, from: facets}"),
		refused("overlap", manyFacets, "- {id: overlap, type: overlap, from: facets}"),
		fits("support and peel", few, peeled+levels),
		fits("support saved", few, "- {id: supports, type: support, from: facets}"),
		fits("peel nontrivial", few, "- {id: supports, type: support, from: facets}\n- {id: trussness, type: peel, from: supports, keep: nontrivial}"),
		fits("peel top", few, "- {id: supports, type: support, from: facets}\n- {id: trussness, type: peel, from: supports, top: 100}"),
		fits("peel triangle", planted, onEdges("measure: triangle", "")),
		refused("peel weighted", planted, onEdges("measure: triangle, weighting: min", "")),
		refused("peel rectangle", planted, onEdges("measure: rectangle", "")).twice(),
		refused("peel hop", strings.Replace(planted, "mixing: 0.2", "mixing: 0", 1), onEdges("measure: hop, hops: 2", "")),
		streams("levels", cells, levels, cellBytes),
		streams("vertices", cells, "- {id: vertices, type: vertices, from: trussness}", cellBytes),
		refused("manifold", cells, "- {id: shape, type: manifold, from: trussness}"),
		refused("holes", cells, "- {id: holes, type: holes, from: [facets, trussness]}"),
		refused("persistence", cells, "- {id: bars, type: persistence, from: [facets, trussness]}"),
		refused("communities", cells, "- {id: communities, type: communities, from: trussness}"),
		refused("communities strong", cells, "- {id: communities, type: communities, from: trussness, connect: strong, summits: true}"),
		refused("communities of triangles", triangles, "- {id: communities, type: communities, from: trussness, connect: strong}"),
		refused("agreement", powerLaw("interactions: 400000, vertices: 100000, min_size: 3, max_size: 3")+facets+
			"\n- {id: supports, type: support, from: facets, max_size: 2}\n- {id: trussness, type: peel, from: supports}"+
			"\n- {id: communities, type: communities, from: trussness, connect: strong}\n- {id: known, type: ingest, path: known.txt}",
			"- {id: agreement, type: agreement, from: [communities, known]}"),
		refused("count", some, "- {id: counts, type: count, from: facets}"),
		refused("roles", some, "- {id: roles, type: roles, from: facets, size: 3}"),
		refused("sample", some, "- {id: counts, type: sample, from: facets, samples: 1000}"),
		refused("sample walk", some, "- {id: counts, type: sample, from: facets, method: walk, samples: 1000}"),
		refused("shuffle", manyFacets, "- {id: shuffled, type: shuffle, from: facets, rounds: 1, replicas: 2}\n- {id: sizes, type: stats, from: shuffled}"),
		refused("mine", manyFacets, "- {id: frequent, type: mine, from: facets, min_support: 50%, max_size: 3}"),
		refused("examples", manyFacets+"\n- {id: frequent, type: mine, from: facets, min_support: 10, max_size: 3}",
			"- {id: examples, type: examples, from: [facets, frequent]}"),
		refused("mixing", manyFacets+"\n- {id: frequent, type: mine, from: facets, min_support: 10, max_size: 2}",
			"- {id: mixing, type: mixing, from: [facets, frequent], attributes: classes.csv, samples: 100}"),
		fits("recurrence", "", many+`
- {id: windows, type: window, from: groups, every: 10000}
- {id: facets, type: reduce, from: windows}
- {id: frequent, type: mine, from: facets, min_support: 10, max_size: 2}
- {id: recurrence, type: recurrence, from: frequent}`),
		fits("profile", "", powerLaw("interactions: 30000, vertices: 30000, min_size: 4, max_size: 6")+facets+`
- {id: counts, type: count, from: facets, size: 3}
- {id: shuffled, type: shuffle, from: facets, rounds: 1, replicas: 60}
- {id: nulls, type: count, from: shuffled, size: 3}
- {id: profile, type: profile, from: [counts, nulls]}`),
		refused("compare", profiles, "- {id: similarity, type: compare, from: profiles, clusters: 2}"),
		refused("closure", powerLaw("interactions: 45000, vertices: 2000, max_size: 4"),
			"- {id: closure, type: closure, from: groups, split: 0.8, models: [harmonic, logistic]}"),
		streams("publish", many, "- {id: kept, type: filter, from: groups, min_size: 2}\n- {id: sent, type: publish, from: kept, subject: SUBJECT}", manyBytes),
		{name: "a table saved as changes", before: changes(1), stages: changes(2)},
		fits("trackers", "", few+strings.Replace(peeled, "save: false", "keep: nontrivial, save: changes", 1)+"\n- {id: kept, type: levels, from: trussness}"),
	}
}

// writeMemoryInputs writes the files that the cases read.
func writeMemoryInputs(t *testing.T, dir string) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	write := func(name string, lines int, line func(i int) string) {
		var text strings.Builder
		for i := range lines {
			text.WriteString(line(i) + "\n")
		}
		writeFile(t, dir, name, text.String())
	}
	write("groups.txt", 2_000_000, func(int) string {
		return fmt.Sprintf("a%d b%d c%d", random.IntN(20_000), random.IntN(20_000), random.IntN(20_000))
	})
	write("names.txt", 400_000, func(i int) string { return fmt.Sprintf("a%d b%d c%d", i, i, i) })
	write("known.txt", 1000, func(i int) string { return fmt.Sprint(3*i, 3*i+1, 3*i+2) })
	write("classes.csv", 100_000, func(i int) string {
		if i == 0 {
			return "vertex,class"
		}
		return fmt.Sprint(i, ",", i%3)
	})
}
