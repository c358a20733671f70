package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/communities"
	"github.com/joistflow/joist/stages/generate"
	"github.com/joistflow/joist/stages/graph"
)

func graphStages() []pipeline.Spec {
	return []pipeline.Spec{
		graph.Spec(),
		communities.Spec(),
		generate.Spec(),
	}
}
