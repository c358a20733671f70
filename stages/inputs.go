package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/filter"
	"github.com/joistflow/joist/stages/ingest"
)

func inputStages() []pipeline.Spec {
	return []pipeline.Spec{
		ingest.Spec(),
		filter.Spec(),
	}
}
