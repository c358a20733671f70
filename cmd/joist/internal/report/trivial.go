package report

import (
	"context"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

const trivialSummitsKey = "Those that are one interaction and nothing more (*) come last."

// trivialSummits knows the summits that are one interaction and nothing more. The zero value knows none.
type trivialSummits struct {
	levels   render.NontrivialLevels
	vertices map[string]uint32 // each reading of a table numbers them in its own way
}

// readTrivialSummits reads the trussness that a table of communities was made of, if that is saved.
func readTrivialSummits(ctx context.Context, s *source, t table, where partition) (trivialSummits, error) {
	cells, saved := s.tableOf(s.upstream(t, "peel").ID, schemas.Trussness())
	if !saved || s.upstream(t, "support").Options["measure"] != "joist" {
		return trivialSummits{}, nil
	}
	found := trivialSummits{render.NontrivialLevels{}, map[string]uint32{}}
	var labels []string
	err := s.scan(ctx, cells, func(b batch) {
		labels = b.Labels
		found.levels.Add(b.Table, func(row int) bool { return b.partition(row) == where })
	})
	for v, label := range labels {
		found.vertices[label] = uint32(v)
	}
	return found, err
}

func (t trivialSummits) has(labels []string, members []uint32, size, k int64) bool {
	renumbered := make([]uint32, len(members))
	for i, member := range members {
		v, known := t.vertices[labels[member]]
		if !known {
			return false
		}
		renumbered[i] = v
	}
	return t.levels.IsOneInteraction(renumbered, size, k)
}

func trivialLast(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	default:
		return -1
	}
}
