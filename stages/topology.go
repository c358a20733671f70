package stages

import (
	"github.com/joistflow/joist/pipeline"
)

func topologyStages() []pipeline.Spec {
	return []pipeline.Spec{}
}
