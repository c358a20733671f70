package stageutil

import (
	"strconv"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/topology"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// DecompositionPorts are the inputs of a stage that reads facets and their trussness.
func DecompositionPorts() []pipeline.Port {
	return []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}, {Accepts: []string{schemas.Trussness().Name}}}
}

// RequireComplex checks a reader that needs the trussness of every simplex. Its last input is a peel
// stage, and its first may be the facets that were peeled. It returns the support stage between the two.
func RequireComplex(reader *pipeline.Node) (support *pipeline.Node, err error) {
	source := reader.Inputs[len(reader.Inputs)-1]
	if err := requireWhole(reader, source); err != nil {
		return nil, err
	}
	support = source.Inputs[0]
	if name := ReadSupportOptions(support).MeasureName; name != measure.Joist {
		return nil, reader.Errorf("from", "%s needs the trussness of simplices, but %s has measure: %s; use measure: joist", reader.Type, support.ID, name)
	}
	if first, facets := reader.Inputs[0], support.Inputs[0]; first != source && first != facets {
		return nil, reader.Errorf("from", "%s was peeled from %s, and not from %s; write from: [%s, %s]", source.ID, facets.ID, first.ID, facets.ID, source.ID)
	}
	return support, nil
}

// requireWhole refuses a source that is not a peel stage, or that leaves rows out.
func requireWhole(reader, source *pipeline.Node) error {
	if source.Type != PeelType {
		return reader.Errorf("from", "%s must read a peel stage, and not %s", reader.Type, source.ID)
	}
	refuse := func(option, value string) error {
		return reader.Errorf("from", "%s needs the trussness of every simplex, but %s has %s: %s; remove that option, or read a second peel stage without it",
			reader.Type, source.ID, option, value)
	}
	switch options := ReadPeelOptions(source); {
	case options.Nontrivial:
		return refuse(OptionKeep, KeepNontrivial)
	case options.Top > 0:
		return refuse(OptionTop, strconv.Itoa(options.Top))
	case options.TopLevels > 0:
		return refuse(OptionTopLevels, strconv.Itoa(options.TopLevels))
	}
	return nil
}

// Layer counts the simplices of one size.
type Layer struct {
	Size, Simplices float64
	// Raised are those whose support is above their lower bound, and Beyond is by how much in all.
	Raised, Beyond float64
}

// OpenJoistBytes is the memory that it takes to find the open joists, one size after another.
func OpenJoistBytes(layers []Layer) (bytes float64) {
	for _, l := range layers {
		bytes = max(bytes, l.Raised*(36+24*l.Size))
	}
	return bytes
}

// ReadDecomposition reads the two inputs, in either order, of a stage that RequireComplex has checked. More is
// what the stage needs beside them.
func ReadDecomposition(job *pipeline.Job, more func([]Layer) Need) (*topology.Decomposition, error) {
	facets, peeled := job.Inputs[0], job.Inputs[1]
	if facets.Schema().Name == schemas.Trussness().Name {
		facets, peeled = peeled, facets
	}
	n, err := Measure(job, facets, "simplex")
	if err != nil {
		return nil, err
	}
	layers, err := countLayers(peeled)
	if err != nil {
		return nil, err
	}
	need, counts := more(layers), make([]int, len(layers))
	need.Now += 12*n.Sets + 12*n.Members + (4+4*n.Threads)*n.Bound
	for size, l := range layers {
		need.Now, counts[size] = need.Now+l.Simplices*(24+4*l.Size), int(l.Simplices)
	}
	if err := Reserve(job, need, float64(peeled.Len()), "simplices"); err != nil {
		return nil, err
	}
	maximal, err := ReadSimplices(facets)
	if err != nil {
		return nil, err
	}
	d := topology.New(maximal, counts)
	for rows, err := range peeled.Batches("simplex", "support", "lower_bound", "trussness") {
		if err != nil {
			return nil, err
		}
		d.Add(Simplices(rows), rows.Column("support").Ints, rows.Column("lower_bound").Ints, rows.Column("trussness").Ints)
	}
	return d, nil
}

// countLayers returns a layer for each size from zero up to the largest.
func countLayers(peeled pipeline.Input) (layers []Layer, err error) {
	for rows, err := range peeled.Batches("size", "support", "lower_bound") {
		if err != nil {
			return nil, err
		}
		supports, bounds := rows.Column("support").Ints, rows.Column("lower_bound").Ints
		for i, size := range rows.Column("size").Ints {
			for len(layers) <= int(size) {
				layers = append(layers, Layer{Size: float64(len(layers))})
			}
			l, beyond := &layers[size], float64(supports[i]-bounds[i])
			l.Simplices, l.Raised, l.Beyond = l.Simplices+1, l.Raised+min(beyond, 1), l.Beyond+beyond
		}
	}
	return layers, nil
}
