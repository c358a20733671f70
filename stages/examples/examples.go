// Package examples is the stage that finds one occurrence of each simplet of a table.
//
// Package occurrence searches the facets, which are held in memory and put in an order of their own, so the
// examples do not depend on the order of the input. Any change takes a full pass.
package examples

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/occurrence"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "examples",
		Summary: "Find one occurrence of each of the commonest simplets.",
		Doc: "After `count` or `sample`, an example has just the simplet's faces. After `mine` it may have more. " +
			"The search is short, so a simplet that is very rare in a large complex may get no rows.",
		Inputs: []pipeline.Port{
			{Accepts: []string{schemas.Facets().Name}},
			{Accepts: []string{schemas.Counts().Name, schemas.Estimates().Name, schemas.Frequent().Name}},
		},
		Options: []pipeline.Option{
			{Name: "top", Kind: pipeline.Int, Default: "20", Min: new(1.0), Doc: "How many simplets, by falling share or support."},
		},
		Output: schemas.Examples(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			s := stage{top: node.Int("top"), mined: node.Inputs[1].Output().Name == schemas.Frequent().Name}
			return pipeline.Stage{Run: s.run}, nil
		},
	}
}

type stage struct {
	top   int
	mined bool
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	words, err := s.commonest(job.Inputs[1])
	if err != nil || len(words) == 0 {
		return err
	}
	facets, err := stageutil.ReadFacets(job, func(n stageutil.Size) stageutil.Need {
		return stageutil.Need{Now: (12+n.Threads)*n.Sets + 10*n.Members + (24+24*n.Threads)*n.Vertices + 8*n.Bound}
	})
	if err != nil {
		return err
	}
	facets, original := byFallingDegree(facets, job.Ranks())
	indexed, pool := occurrence.NewComplex(facets), parallel.Pool(job.Resources)
	finders, found := make([]*occurrence.Finder, pool.Workers()), make([][]uint32, len(words))
	err = pool.For(ctx, len(words), 1, func(worker, lo, hi int) {
		if finders[worker] == nil {
			finders[worker] = occurrence.NewFinder(indexed)
		}
		for i := lo; i < hi; i++ {
			found[i] = finders[worker].Find(words[i], !s.mined)
		}
	})
	if err != nil {
		return err
	}
	rows := schemas.NewTable(schemas.Examples())
	name, letter, vertex := rows.Column("simplet"), rows.Column("letter"), rows.Column("vertex")
	for i, word := range words {
		for place, v := range found[i] {
			name.Texts = append(name.Texts, word.String())
			letter.Texts = append(letter.Texts, simplet.Face(1<<place).String())
			vertex.Texts = append(vertex.Texts, job.Labels[original[v]])
		}
	}
	return job.Emit(ctx, rows)
}

// byFallingDegree numbers the vertices by how many facets hold them, and then by label. The search tries low
// numbers first, so examples are made of names that a reader is likely to know.
func byFallingDegree(facets sets.List, ranks []uint32) (renumbered sets.List, original []uint32) {
	facets, original = facets.Dense(ranks)
	degrees, order := make([]int, len(original)), make([]uint32, len(original))
	for _, v := range facets.Vertices {
		degrees[v]++
	}
	for v := range order {
		order[v] = uint32(v)
	}
	slices.SortFunc(order, func(a, b uint32) int { return cmp.Or(cmp.Compare(degrees[b], degrees[a]), cmp.Compare(a, b)) })
	places := make([]uint32, len(order))
	for place, v := range order {
		places[v], order[place] = uint32(place), original[v]
	}
	renumbered, _ = facets.Canonical(places)
	return renumbered, order
}

// commonest returns the top simplets of a table. Ties go to the smaller word.
func (s stage) commonest(input pipeline.Input) ([]simplet.Word, error) {
	table, err := input.Table()
	if err != nil {
		return nil, err
	}
	words, scores := make([]simplet.Word, table.Len()), map[simplet.Word]float64{}
	for row, name := range table.Column("simplet").Texts {
		if words[row], err = simplet.Parse(name); err != nil {
			return nil, err
		}
		if s.mined {
			scores[words[row]] = float64(table.Column("support").Ints[row])
		} else {
			scores[words[row]] = table.Column("share").Floats[row]
		}
	}
	slices.SortFunc(words, func(a, b simplet.Word) int { return cmp.Or(cmp.Compare(scores[b], scores[a]), cmp.Compare(a, b)) })
	return words[:min(len(words), s.top)], nil
}
