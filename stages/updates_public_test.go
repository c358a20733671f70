package stages_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// publicHistory cuts a data set by time into one large epoch and then so many small ones.
func publicHistory(t testing.TB, name string, epochs, rows int) [][]arrival {
	batch, err := formats.Read(t.Context(), dataset(t, name), formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	table := batch.Rows.Table()
	all := make([]arrival, table.Len())
	for i := range all {
		all[i] = arrival{time: table.Column("time").Ints[i], weight: 1}
		for _, v := range table.Column("members").Sets.At(i) {
			all[i].members = append(all[i].members, batch.Rows.Labels[v])
		}
	}
	slices.SortStableFunc(all, func(a, b arrival) int { return cmp.Compare(a.time, b.time) })
	first := len(all) - epochs*rows
	return append([][]arrival{all[:first]}, slices.Collect(slices.Chunk(all[first:], rows))...)
}

func TestPublicUpdatesEqualABatchRun(t *testing.T) {
	for _, c := range []struct {
		name, rows string
		long       bool
	}{
		{"email-Eu", "type: window, last: 120d", false},
		{"contact-high-school", "type: window, last: 1d", false},
		{"tags-ask-ubuntu", "type: filter, min_size: 1", true},
		{"NDC-substances", "type: filter, min_size: 1", true},
		{"threads-ask-ubuntu", "type: window, last: 365d, unit: ms", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long {
				long(t)
			}
			history := publicHistory(t, c.name, 30, 100)
			stageList := "- {id: source, type: replay}\n- {id: rows, from: source, " + c.rows + `}
- {id: clique, type: graph, from: rows, save: changes}
- {id: facets, type: reduce, from: rows, save: changes}
- {id: totals, type: stats, from: facets, save: changes}
- {id: joists, type: support, from: facets}
- {id: trussness, type: peel, from: joists, save: changes}
- {id: fours, type: count, from: facets, save: changes}
`
			p, batch := newProject(t), newProject(t)
			p.lake, p.options.Follow = true, true
			p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
			events, want := p.follow(stageList+"follow: {rows: 1}\n"), batch.run(stageList)
			for name, rows := range p.lakeRows(int64(len(history))) {
				sameRows(t, rows, want.rows(name))
			}
			checkUpdated(t, events, true)
		})
	}
}

type followedPipeline struct{ name, data, stages string }

// followedPipelines are those of the table in docs/updates.md.
func followedPipelines() []followedPipeline {
	const (
		rows   = "- {id: rows, type: replay}\n"
		graph  = rows + "- {id: graph, type: graph, from: rows"
		facets = rows + "- {id: facets, type: reduce, from: rows}\n- {id: supports, type: support, from: facets"
		peel   = "}\n- {id: trussness, type: peel, from: supports, save: changes"
		onIt   = "}\n- {id: supports, type: support, from: graph, measure: "
	)
	return []followedPipeline{
		{"rectangle", "tags-ask-ubuntu", graph + ", kind: bipartite, distinct: true" + onIt + "rectangle" + peel + "}\n"},
		{"min", "tags-ask-ubuntu", graph + onIt + "triangle, weighting: min" + peel + "}\n"},
		{"harmonic", "tags-ask-ubuntu", graph + onIt + "triangle, weighting: harmonic, alpha: 10" + peel + "}\n"},
		{"top", "tags-ask-ubuntu", facets + peel + ", top: 100}\n"},
		{"nontrivial-3", "NDC-substances", facets + peel + ", keep: nontrivial}\n"},
		{"nontrivial-6", "NDC-substances", facets + ", max_size: 6" + peel + ", keep: nontrivial}\n"},
	}
}

func TestPublicUpdatesOfEachMeasureEqualABatchRun(t *testing.T) {
	long(t)
	for _, c := range followedPipelines() {
		t.Run(c.name, func(t *testing.T) {
			history := publicHistory(t, c.data, 4, 100)
			p, batch := newProject(t), newProject(t)
			p.lake, p.options.Follow = true, true
			p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
			events, want := p.follow(c.stages+"follow: {rows: 1}\n"), batch.run(c.stages)
			sameRows(t, p.lakeRows(int64(len(history)))["trussness"], want.rows("trussness"))
			checkUpdated(t, events, false)
		})
	}
}
