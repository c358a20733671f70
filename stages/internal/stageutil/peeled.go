package stageutil

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/topology"
)

// RequireComplex checks a reader that needs the trussness of every simplex. Its inputs are a peel stage
// and, before it if at all, the facets that were peeled. It returns the support stage between the two.
func RequireComplex(reader *pipeline.Node) (support *pipeline.Node, err error) {
	source := reader.Inputs[len(reader.Inputs)-1]
	if err := requireWhole(reader, source); err != nil {
		return nil, err
	}
	support = source.Inputs[0]
	if measure := support.Text("measure"); measure != "joist" {
		return nil, reader.Errorf("from", "%s needs the trussness of simplices, but %s has measure: %s; use measure: joist", reader.Type, support.ID, measure)
	}
	if first, facets := reader.Inputs[0], support.Inputs[0]; first != source && first != facets {
		return nil, reader.Errorf("from", "%s was peeled from %s, and not from %s; write from: [%s, %s]", source.ID, facets.ID, first.ID, facets.ID, source.ID)
	}
	return support, nil
}

// requireWhole refuses a source that is not a peel stage, or that leaves rows out.
func requireWhole(reader, source *pipeline.Node) error {
	refuse := func(option string) error {
		return reader.Errorf("from", "%s needs the trussness of every simplex, but %s has %s: %s; remove that option, or read a second peel stage without it",
			reader.Type, source.ID, option, source.Text(option))
	}
	switch {
	case source.Type != "peel":
		return reader.Errorf("from", "%s must read a peel stage, and not %s", reader.Type, source.ID)
	case source.Text("keep") != "all":
		return refuse("keep")
	case source.Has("top"):
		return refuse("top")
	case source.Has("top_levels"):
		return refuse("top_levels")
	}
	return nil
}

// ReadDecomposition reads the inputs of a reader that RequireComplex has passed.
func ReadDecomposition(facets, peeled pipeline.Input) (*topology.Decomposition, error) {
	maximal, err := ReadSimplices(facets)
	if err != nil {
		return nil, err
	}
	rows, err := peeled.Table("simplex", "support", "lower_bound", "trussness")
	if err != nil {
		return nil, err
	}
	return topology.New(maximal, Simplices(rows), rows.Column("support").Ints, rows.Column("lower_bound").Ints, rows.Column("trussness").Ints), nil
}
