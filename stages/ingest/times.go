package ingest

import (
	"fmt"
	"math"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// timeRule returns what the windows downstream need of a source's times. The source checks it for them,
// as only it knows a row's place.
func timeRule(source *pipeline.Node) (rule formats.TimeRule, err error) {
	err = addWindows(&rule, source, reach{minSize: 1, maxSize: math.MaxInt})
	return rule, err
}

// reach describes the rows with no time that may get from a source as far as some stage.
type reach struct {
	minSize, maxSize int  // as they were read
	shrunk           bool // they may have lost members on the way
}

func (r reach) through(filter stageutil.FilterOptions) reach {
	r.minSize, r.shrunk = max(r.minSize, filter.MinSize), r.shrunk || filter.DropsMembers
	switch {
	case filter.ByTime:
		r.maxSize = 0
	case !r.shrunk:
		r.maxSize = min(r.maxSize, filter.MaxSize)
	}
	return r
}

// addWindows tightens the rule for the windows that read a node's rows.
func addWindows(rule *formats.TimeRule, node *pipeline.Node, untimed reach) error {
	for _, reader := range node.Readers {
		untimed := untimed
		switch reader.Type {
		case stageutil.MergeType:
		case stageutil.FilterType:
			untimed = untimed.through(stageutil.ReadFilterOptions(reader))
		case stageutil.WindowType:
			window, err := stageutil.ReadWindowOptions(reader)
			if err != nil {
				return err
			}
			addWindow(rule, window, untimed)
		default: // a program's own stage may set times, or drop rows
			continue
		}
		if err := addWindows(rule, reader, untimed); err != nil {
			return err
		}
	}
	return nil
}

func addWindow(rule *formats.TimeRule, window stageutil.WindowOptions, untimed reach) {
	if untimed.minSize <= untimed.maxSize {
		rule.MinSize, rule.MaxSize = lowest(rule.MinSize, untimed.minSize), max(rule.MaxSize, untimed.maxSize)
		rule.Seconds = rule.Seconds || window.AssumesSeconds
	}
	switch ahead := window.MaxAhead; {
	case ahead.IsDuration:
		rule.AheadOfClock, rule.Unit = lowest(rule.AheadOfClock, ahead.Length), window.Unit
	case ahead.Length > 0:
		rule.AheadOfNewest = lowest(rule.AheadOfNewest, ahead.Length)
	}
}

// lowest is the lower of two limits, where zero stands for none yet.
func lowest[T int | int64](limit, other T) T {
	if limit == 0 {
		return other
	}
	return min(limit, other)
}

// timeVariant makes max_ahead a part of the source's fingerprint, so that a new limit brings back the rows
// that the old one rejected. The rest of the rule rejects only rows that would stop a window.
func timeVariant(rule formats.TimeRule) string {
	if rule.AheadOfNewest == 0 && rule.AheadOfClock == 0 {
		return ""
	}
	return fmt.Sprintf("max_ahead %d %d %d", rule.AheadOfNewest, rule.AheadOfClock, rule.Unit)
}
