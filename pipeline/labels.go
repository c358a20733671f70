package pipeline

import (
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/held"
)

// spareLabels is how many unused labels are not worth looking for.
const spareLabels = 1024

// labels is the run's dictionary, and what the lake holds of it.
type labels struct {
	*held.Dictionary
	stored  int // how many of them the state files hold
	state   []lake.File
	checkAt int // the size at which to look for unused ones
}

func newLabels() *labels { return &labels{Dictionary: &held.Dictionary{}, checkAt: spareLabels} }

// dropUnusedLabels renumbers the vertices once most labels are in no table, as happens behind a
// sliding window. It looks only when the dictionary has doubled, so the cost per label is constant.
func (r *run) dropUnusedLabels() error {
	all := r.labels.Labels()
	if len(all) < r.labels.checkAt {
		return nil
	}
	used := make([]bool, len(all))
	err := r.eachPartition(func(out *output, key partitionKey) error { return out.parts[key].MarkVertices(out.schema, used) })
	if err != nil {
		return err
	}
	var kept []string
	numbers := make([]uint32, len(all))
	for v, label := range all {
		if used[v] {
			// A copy, since a label shares its memory with all that arrived in its batch.
			numbers[v], kept = uint32(len(kept)), append(kept, strings.Clone(label))
		}
	}
	if 2*len(kept) > len(all) {
		r.labels.checkAt = 2 * len(all)
		return nil
	}
	r.labels = newLabels()
	r.labels.Intern(nil, kept)
	r.labels.checkAt += 2 * len(kept)
	for _, s := range r.stages {
		clear(s.trackers)
		for _, out := range s.outputs {
			out.state = nil
		}
	}
	return r.eachPartition(func(out *output, key partitionKey) (err error) {
		out.parts[key], err = out.parts[key].Renumber(r.spool, out.schema, 0, numbers, len(kept))
		return err
	})
}

func (r *run) eachPartition(visit func(*output, partitionKey) error) error {
	for _, s := range r.stages {
		for _, out := range s.outputs {
			for key := range out.parts {
				if err := visit(out, key); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
