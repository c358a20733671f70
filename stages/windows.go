package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/window"
)

func windowStages() []pipeline.Spec {
	return []pipeline.Spec{
		window.Spec(),
	}
}
