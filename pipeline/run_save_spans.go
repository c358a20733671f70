package pipeline

import (
	"math"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

const (
	// spanRows is the most rows of partitions that share a file, and so the most that a change to one of
	// them writes again in vain.
	spanRows = 1 << 18
	// smallSpans is how many spans a table may have beyond two for every spanRows.
	smallSpans = 12
)

// activity says how soon a partition is likely to change again. Unlike ones are kept in separate files.
type activity int

const (
	settled activity = iota
	justChanged
	lastInOrder // the newest window
)

// span is some neighbouring partitions that are stored together.
type span struct {
	keys     []state.Key
	rows     int
	activity activity
	files    []lake.File // nil if they are yet to be written
}

// planByPartition keeps the saved files in which no partition has changed, and plans files for the rest.
func (o *output) planByPartition(threads int) (plans []filePlan, spans []lake.Span) {
	for _, s := range compactSpans(o.spans(), int(o.Len())) {
		files := keepFiles(s.files)
		if s.files == nil {
			var ranges []rowRange
			for _, key := range s.keys {
				ranges = appendRanges(ranges, key, o.Parts[key], 1)
			}
			files = planFiles(ranges, threads)
		}
		stored := lake.Span{First: slices.Clone(s.keys[0][:len(o.Columns)]), Last: slices.Clone(s.keys[len(s.keys)-1][:len(o.Columns)])}
		plans, spans = append(plans, files...), append(spans, slices.Repeat([]lake.Span{stored}, len(files))...)
	}
	return plans, spans
}

// spans divides the partitions that have rows, in order.
func (o *output) spans() (spans []span) {
	compare := func(key state.Key, values []int64) int { return slices.Compare(key[:len(o.Columns)], values) }
	keys := slices.DeleteFunc(state.SortedKeys(o.Parts), func(key state.Key) bool { return o.Parts[key].Len() == 0 })
	changed := state.SortedKeys(o.Changes)
	// intact has the files that stay, and their last partition, by their first.
	type savedSpan struct {
		files []lake.File
		last  []int64
	}
	intact := map[state.Key]savedSpan{}
	for i, saved := range o.saved.Spans {
		if at, _ := slices.BinarySearchFunc(changed, saved.First, compare); at == len(changed) || compare(changed[at], saved.Last) > 0 {
			var first state.Key
			copy(first[:], saved.First)
			intact[first] = savedSpan{files: append(intact[first].files, o.saved.Files[i]), last: saved.Last}
		}
	}
	var within savedSpan
	for i, key := range keys {
		next := span{keys: []state.Key{key}, rows: o.Parts[key].Len()}
		if _, found := o.Changes[key]; i == len(keys)-1 {
			next.activity = lastInOrder
		} else if found && len(changed) <= smallSpans { // more would only be merged again
			next.activity = justChanged
		}
		var joins bool
		if saved, starts := intact[key]; starts {
			within, next.files = saved, saved.files
		} else if within.files != nil && compare(key, within.last) <= 0 {
			joins = true
		} else if len(spans) > 0 {
			last := spans[len(spans)-1]
			joins = last.files == nil && last.activity == next.activity && last.rows+next.rows <= spanRows
		}
		if joins {
			last := &spans[len(spans)-1]
			last.keys, last.rows = append(last.keys, key), last.rows+next.rows
		} else {
			spans = append(spans, next)
		}
	}
	return spans
}

// compactSpans merges neighbours while there are too many. It takes the two that are nearest in size, so
// that a row's file grows by a good factor each time that it is written again.
func compactSpans(spans []span, rows int) []span {
	// Among this many, some two neighbours have at most spanRows together.
	for len(spans) > smallSpans+2*rows/spanRows {
		best, lowest := 0, math.Inf(1)
		for i, a := range spans[:len(spans)-1] {
			b := spans[i+1]
			cost := float64(max(a.rows, b.rows)) / float64(min(a.rows, b.rows))
			if a.activity != b.activity {
				cost += spanRows
			}
			if a.rows+b.rows <= spanRows && cost < lowest {
				best, lowest = i, cost
			}
		}
		a, b := spans[best], spans[best+1]
		spans = slices.Replace(spans, best, best+2, span{keys: append(a.keys, b.keys...), rows: a.rows + b.rows, activity: max(a.activity, b.activity)})
	}
	return spans
}
