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
	err = addWindows(&rule, source, 1, math.MaxInt)
	return rule, err
}

// addWindows tightens the rule for the windows that read a node's rows. Of the source's rows with no
// time, only those with minSize to maxSize members get that far.
func addWindows(rule *formats.TimeRule, node *pipeline.Node, minSize, maxSize int) error {
	for _, reader := range node.Readers {
		minSize, maxSize := minSize, maxSize
		switch reader.Type {
		case stageutil.MergeType:
		case stageutil.FilterType:
			filter := stageutil.ReadFilterOptions(reader)
			minSize, maxSize = max(minSize, filter.MinSize), min(maxSize, filter.MaxSize)
			if filter.ByTime {
				maxSize = 0
			}
		case stageutil.WindowType:
			window, err := stageutil.ReadWindowOptions(reader)
			if err != nil {
				return err
			}
			addWindow(rule, window, minSize, maxSize)
		default: // a program's own stage may set times, or drop rows
			continue
		}
		if err := addWindows(rule, reader, minSize, maxSize); err != nil {
			return err
		}
	}
	return nil
}

func addWindow(rule *formats.TimeRule, window stageutil.WindowOptions, minSize, maxSize int) {
	if minSize <= maxSize {
		rule.MinSize, rule.MaxSize = lowest(rule.MinSize, minSize), max(rule.MaxSize, maxSize)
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
