package stageutil

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// ShareGraph offers the graph of a job's supports to the stages that read them.
func ShareGraph(job *pipeline.Job, g *measure.Graph) {
	offer := &atomic.Pointer[measure.Graph]{}
	offer.Store(g)
	job.Share(offer)
}

// TakeGraph returns the graph that came with an input, or nil. Peeling uses a graph up, so only the first
// caller gets it.
func TakeGraph(input pipeline.Input) *measure.Graph {
	if offer, ok := pipeline.Shared[*atomic.Pointer[measure.Graph]](input); ok {
		return offer.Swap(nil)
	}
	return nil
}

// ReadEdges reads a table of edges, with their supports if it has any. If chosen is not nil, it reads only
// the edges of the vertices that are set there.
func ReadEdges(input pipeline.Input, weighted bool, chosen []bool) (edges measure.Rows, err error) {
	columns, room := []string{"simplex", "support"}, input.Len()
	if weighted {
		columns = append(columns, "weight")
	}
	if chosen != nil {
		room = 0
	}
	edges.Pairs = make([]uint32, 0, 2*room)
	for batch, err := range input.Batches(columns...) {
		if err != nil {
			return edges, err
		}
		if pairs := Simplices(batch); chosen != nil {
			batch = batch.Filter(func(row int) bool { return chosen[pairs.At(row)[0]] })
		}
		rest := max(room-len(edges.Pairs)/2, 0)
		edges.Pairs = append(edges.Pairs, Simplices(batch).Vertices...)
		if supports := batch.Column("support"); supports != nil {
			edges.Supports = append(slices.Grow(edges.Supports, rest), supports.Ints...)
		}
		if weighted {
			edges.Weights = append(slices.Grow(edges.Weights, rest), batch.Column("weight").Floats...)
		}
	}
	return edges, nil
}

// EdgeTables yields a graph's edges as rows of the supports or trussness table. More has the columns that
// the graph lacks, by name. Each table is valid until the next.
func EdgeTables(g *measure.Graph, schema schemas.Schema, more map[string]measure.Values) iter.Seq[*schemas.Table] {
	const batchRows = 1 << 14
	return func(yield func(*schemas.Table) bool) {
		rows, table := min(g.Edges(), batchRows), schemas.NewTable(schema)
		pairs := sets.Uniform(2, make([]uint32, 2*rows))
		sizes, bounds := slices.Repeat([]int64{2}, rows), slices.Repeat([]int64{g.Measure.Base()}, rows)
		for lo := 0; lo < g.Edges(); lo += rows {
			hi := min(lo+rows, g.Edges())
			for i, field := range schema.Fields {
				switch column := &table.Columns[i]; field.Name {
				case "simplex":
					column.Sets = schemas.Sets{Offsets: pairs.Offsets[:hi-lo+1], Vertices: g.AppendOriginal(pairs.Vertices[:0], lo, hi)}
				case "size":
					column.Ints = sizes[:hi-lo]
				case "lower_bound":
					column.Ints = bounds[:hi-lo]
				case "weight":
					column.Floats = g.Weights[lo:hi]
				case "support":
					column.Ints = g.Supports.Append(column.Ints[:0], lo, hi)
				default:
					column.Ints = more[field.Name].Append(column.Ints[:0], lo, hi)
				}
			}
			if !yield(table) {
				return
			}
		}
	}
}
