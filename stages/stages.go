// Package stages lists Joist's own types of stage. Each has a package below this one.
//
// Pass [All] to pipeline.New or pipeline.Chain. The examples show the common jobs. A stage's package
// declares its options and converts tables; the algorithms are the kernels under stages/internal, which
// know nothing of pipelines.
package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/agreement"
	"github.com/joistflow/joist/stages/closure"
	"github.com/joistflow/joist/stages/communities"
	"github.com/joistflow/joist/stages/compare"
	"github.com/joistflow/joist/stages/count"
	"github.com/joistflow/joist/stages/describe"
	"github.com/joistflow/joist/stages/examples"
	"github.com/joistflow/joist/stages/filter"
	"github.com/joistflow/joist/stages/generate"
	"github.com/joistflow/joist/stages/graph"
	"github.com/joistflow/joist/stages/holes"
	"github.com/joistflow/joist/stages/ingest"
	"github.com/joistflow/joist/stages/levels"
	"github.com/joistflow/joist/stages/manifold"
	"github.com/joistflow/joist/stages/merge"
	"github.com/joistflow/joist/stages/mine"
	"github.com/joistflow/joist/stages/mixing"
	"github.com/joistflow/joist/stages/overlap"
	"github.com/joistflow/joist/stages/peel"
	"github.com/joistflow/joist/stages/persistence"
	"github.com/joistflow/joist/stages/profile"
	"github.com/joistflow/joist/stages/publish"
	"github.com/joistflow/joist/stages/recurrence"
	"github.com/joistflow/joist/stages/reduce"
	"github.com/joistflow/joist/stages/roles"
	"github.com/joistflow/joist/stages/sample"
	"github.com/joistflow/joist/stages/shuffle"
	"github.com/joistflow/joist/stages/stats"
	"github.com/joistflow/joist/stages/support"
	"github.com/joistflow/joist/stages/vertices"
	"github.com/joistflow/joist/stages/window"
)

// All returns every built-in type of stage. Append your own, and pass the list to pipeline.New.
func All() []pipeline.Spec {
	return []pipeline.Spec{
		ingest.Spec(),
		generate.Spec(),
		merge.Spec(),
		filter.Spec(),
		window.Spec(),
		reduce.Spec(),
		graph.Spec(),
		stats.Spec(),
		describe.Spec(),
		overlap.Spec(),
		support.Spec(),
		peel.Spec(),
		levels.Spec(),
		vertices.Spec(),
		manifold.Spec(),
		communities.Spec(),
		agreement.Spec(),
		persistence.Spec(),
		holes.Spec(),
		count.Spec(),
		roles.Spec(),
		sample.Spec(),
		shuffle.Spec(),
		profile.Spec(),
		compare.Spec(),
		mine.Spec(),
		examples.Spec(),
		recurrence.Spec(),
		mixing.Spec(),
		closure.Spec(),
		publish.Spec(),
	}
}
