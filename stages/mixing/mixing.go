// Package mixing is the stage that measures how varied a vertex attribute is within each frequent
// simplet's occurrences.
//
// Package frequent averages the entropy over all occurrences, or over a seeded sample of them if they are
// many; the complex is held in memory. The attribute file's hash is part of the stage's fingerprint, so a
// changed file recomputes it.
package mixing

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "mixing",
		Summary: "Measure how varied a vertex attribute is within each frequent simplet.",
		Doc: "The entropy of the attribute within an occurrence, from 0 (all alike) to 1, is averaged over the " +
			"simplet's occurrences: over all if they are few, and else over a sample. Vertices with no value are left out.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}, {Accepts: []string{schemas.Frequent().Name}}},
		Options: []pipeline.Option{
			{Name: "attributes", Kind: pipeline.Path, Required: true, Doc: "A table with a header, and a row for each vertex: CSV, TSV, a workbook, Parquet or Arrow."},
			{Name: "column", Kind: pipeline.Text, Doc: "The attribute's column. It may be left out if the file has just one besides the labels."},
			{Name: "vertex", Kind: pipeline.Text, Doc: "The column of vertex labels; the first if left out."},
			{Name: "encoding", Kind: pipeline.Text, Doc: "The character set of the attributes, as for `ingest`."},
			{Name: "sheet", Kind: pipeline.Text, Doc: "The sheet of a workbook that has the attributes."},
			{Name: "samples", Kind: pipeline.Int, Default: "10000", Min: new(1.0), Max: new(1e9), Doc: "Occurrences to draw for each simplet."},
			{Name: "seed", Kind: pipeline.Int, Default: "0", Doc: "Decides the sample."},
		},
		Output: schemas.Mixing(),
		New:    newStage,
	}
}

type stage struct {
	*attribute
	samples int
	seed    uint64
	warning sync.Once // every window would repeat it
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	values, err := readAttribute(node)
	if err != nil {
		return pipeline.Stage{}, err
	}
	s := &stage{attribute: values, samples: node.Int("samples"), seed: uint64(node.Int("seed"))}
	return pipeline.Stage{Run: s.run, Variant: values.hash}, nil
}

func (s *stage) run(ctx context.Context, job *pipeline.Job) error {
	mined, err := job.Inputs[1].Table()
	if err != nil || mined.Len() == 0 {
		return err
	}
	names := mined.Column("simplet").Texts
	words := make([]simplet.Word, len(names))
	for i, name := range names {
		if words[i], err = simplet.Parse(name); err != nil {
			return err
		}
	}
	facets, err := stageutil.ReadFacets(job, func(n stageutil.Size) stageutil.Need {
		const rowBytes = 64 // of the attributes
		trees := 8 * float64(slices.Max(words).Size()) * n.Threads * n.Vertices
		return stageutil.Need{Now: frequent.Bytes(n.Sets, n.Members, n.Vertices) + trees + 8*n.Bound + rowBytes*float64(len(s.classOf))}
	})
	if err != nil {
		return err
	}
	known, classOf, err := s.classify(job, facets)
	if err != nil {
		return err
	}
	averages, err := frequent.NewComplex(known).Averages(ctx, parallel.Pool(job.Resources), words, s.samples, s.seed, frequent.Entropy(classOf, s.classes))
	if err != nil {
		return err
	}
	rows := schemas.NewTable(schemas.Mixing())
	rows.Column("simplet").Texts = names
	entropy, exact := rows.Column("entropy"), rows.Column("exact")
	for i, average := range averages {
		entropy.Floats, exact.Bools = append(entropy.Floats, average.Mean), append(exact.Bools, average.Exact)
		if !average.Found {
			entropy.SetNull(i)
		}
	}
	return job.Emit(ctx, rows)
}

// classify numbers the vertices by rank, so that the sample does not depend on the input's order. It
// returns the facets without the vertices that have no value, and the class of each vertex.
func (s *stage) classify(job *pipeline.Job, facets sets.List) (known sets.List, classOf []uint32, err error) {
	dense, original := facets.Dense(job.Ranks())
	classOf = make([]uint32, len(original))
	var missing []string
	for v, vertex := range original {
		classOf[v] = s.classOf[job.Labels[vertex]]
		if classOf[v] == noValue {
			missing = append(missing, job.Labels[vertex])
		}
	}
	if len(missing) == 0 {
		return dense, classOf, nil
	}
	if !slices.ContainsFunc(job.Labels, func(label string) bool { return s.classOf[label] != noValue }) {
		return sets.List{}, nil, fmt.Errorf("%s has a value for none of the vertices, such as %q: "+
			"name its column of labels with the vertex option, and mind that labels are matched as text", s.path, missing[0])
	}
	s.warning.Do(func() {
		job.Noticef("%s has no value for some vertices, such as %q; occurrences that hold one are left out", s.path, missing[0])
	})
	for i := range dense.Len() {
		known.Append(slices.DeleteFunc(dense.At(i), func(v uint32) bool { return classOf[v] == noValue }))
	}
	return known, classOf, nil
}
