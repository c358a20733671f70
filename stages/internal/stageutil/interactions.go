package stageutil

import (
	"math"
	"slices"
	"time"

	"github.com/joistflow/joist/pipeline"
)

// The types of stage that bring interactions, or pass them on.
const (
	IngestType = "ingest"
	MergeType  = "merge"
	FilterType = "filter"
	WindowType = "window"
)

// Sources returns the stages that a node's interactions come from: the first ones upstream that do
// more than pass rows on.
func Sources(node *pipeline.Node) (sources []*pipeline.Node) {
	if !slices.Contains([]string{MergeType, FilterType, WindowType}, node.Type) {
		return []*pipeline.Node{node}
	}
	for _, input := range node.Inputs {
		sources = append(sources, Sources(input)...)
	}
	return sources
}

// SkipsBadRows reports whether a node is an ingest stage that sets bad rows aside.
func SkipsBadRows(source *pipeline.Node) bool {
	return source.Type == IngestType && (source.Text("on_error") == "skip" || source.Has("subject"))
}

// FilterOptions are the options of a filter stage that other stages depend on.
type FilterOptions struct {
	MinSize, MaxSize int
	// ByTime is set with since or until, which leave out the rows that have no time.
	ByTime bool
	// DropsMembers is set with drop, keep or max_share. Sizes are then those of what is left.
	DropsMembers bool
	// ByShare is set with max_share, so that a change to one row may change any other.
	ByShare bool
}

// ReadFilterOptions reads the options of a filter stage.
func ReadFilterOptions(filter *pipeline.Node) FilterOptions {
	options := FilterOptions{MinSize: filter.Int("min_size"), MaxSize: math.MaxInt, ByTime: filter.Has("since") || filter.Has("until")}
	options.ByShare = filter.Has("max_share")
	options.DropsMembers = options.ByShare || filter.Has("drop") || filter.Has("keep")
	if filter.Has("max_size") {
		options.MaxSize = filter.Int("max_size")
	}
	return options
}

// WindowOptions are the options of a window stage. A span that was not given is zero.
type WindowOptions struct {
	Every          Tumbling
	Last, MaxAhead Span
	// Unit is what the data's times count, if they are Unix times.
	Unit time.Duration
	// AssumesSeconds is set if the windows are right only for times in seconds, and unit does not say that they are.
	AssumesSeconds bool
}

// ReadWindowOptions reads the options of a window stage.
func ReadWindowOptions(window *pipeline.Node) (o WindowOptions, err error) {
	isDated := false
	if window.Has("every") {
		if o.Every, isDated, err = readTumbling(window); err != nil {
			return o, err
		}
	}
	if o.Last, err = readWidth(window, "last"); err != nil {
		return o, err
	}
	o.MaxAhead, err = readWidth(window, "max_ahead")
	o.Unit = unitLength(window.Text("unit"))
	o.AssumesSeconds = !window.Has("unit") && (isDated || o.Last.IsDuration)
	return o, err
}
