package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/mine"
	"github.com/joistflow/joist/stages/mixing"
	"github.com/joistflow/joist/stages/recurrence"
)

func miningStages() []pipeline.Spec {
	return []pipeline.Spec{mine.Spec(), recurrence.Spec(), mixing.Spec()}
}
