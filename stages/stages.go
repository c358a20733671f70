// Package stages lists Joist's own types of stage. Each has a package below this one.
package stages

import (
	"slices"

	"github.com/joistflow/joist/pipeline"
)

// All returns every built-in type of stage. Append your own, and pass the list to pipeline.New.
func All() []pipeline.Spec {
	return slices.Concat(inputStages(), windowStages(), joistStages(), graphStages(), simpletStages(), miningStages(), topologyStages())
}
