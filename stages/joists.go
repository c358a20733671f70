package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/levels"
	"github.com/joistflow/joist/stages/peel"
	"github.com/joistflow/joist/stages/reduce"
	"github.com/joistflow/joist/stages/stats"
	"github.com/joistflow/joist/stages/support"
)

func joistStages() []pipeline.Spec {
	return []pipeline.Spec{
		reduce.Spec(),
		stats.Spec(),
		support.Spec(),
		peel.Spec(),
		levels.Spec(),
	}
}
