package stages

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/compare"
	"github.com/joistflow/joist/stages/count"
	"github.com/joistflow/joist/stages/profile"
	"github.com/joistflow/joist/stages/sample"
	"github.com/joistflow/joist/stages/shuffle"
)

func simpletStages() []pipeline.Spec {
	return []pipeline.Spec{
		count.Spec(),
		sample.Spec(),
		shuffle.Spec(),
		profile.Spec(),
		compare.Spec(),
	}
}
