package stages

import (
	"github.com/joistflow/joist/pipeline"
)

func miningStages() []pipeline.Spec {
	return []pipeline.Spec{}
}
