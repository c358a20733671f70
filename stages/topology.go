package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/closure"
	"github.com/joistflow/joist/stages/holes"
	"github.com/joistflow/joist/stages/manifold"
	"github.com/joistflow/joist/stages/persistence"
)

func topologyStages() []pipeline.Spec {
	return []pipeline.Spec{persistence.Spec(), holes.Spec(), manifold.Spec(), closure.Spec()}
}
