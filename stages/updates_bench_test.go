//go:build unix

package stages_test

import (
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/joistflow/joist/pipeline"
)

// BenchmarkUpdates follows the last interactions of a data set, 100 or one at a time. It gives the CPU time of the
// first epoch, which is a full run, and the median and mean of those after the one that builds the trackers.
func BenchmarkUpdates(b *testing.B) {
	for _, c := range followedPipelines() {
		for _, rows := range []int{100, 1} {
			b.Run(c.name+"/"+strconv.Itoa(rows), func(b *testing.B) {
				history := publicHistory(b, c.data, 12, rows)
				for b.Loop() {
					measureEpochs(b, history, c.stages+"follow: {rows: 1}\n")
				}
			})
		}
	}
}

func measureEpochs(b *testing.B, history [][]arrival, stageList string) {
	p := newProject(b)
	p.lake, p.extra = true, []pipeline.Spec{replay(history, nil)}
	built, err := p.build(stageList)
	if err != nil {
		b.Fatal(err)
	}
	var epochs []float64
	last, fullPasses := cpuTime(b), 0
	err = built.Run(b.Context(), pipeline.RunOptions{Follow: true, Threads: 2, Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Computed && event.Epoch > 1 {
			fullPasses++
		}
		if event.Kind == pipeline.Committed {
			now := cpuTime(b)
			epochs, last = append(epochs, (now-last).Seconds()*1000), now
		}
	}})
	if err != nil {
		b.Fatal(err)
	}
	later, sum := slices.Sorted(slices.Values(epochs[2:])), 0.0
	for _, epoch := range later {
		sum += epoch
	}
	b.ReportMetric(epochs[0], "full-ms")
	b.ReportMetric(epochs[1], "build-ms")
	b.ReportMetric(later[len(later)/2], "median-ms")
	b.ReportMetric(sum/float64(len(later)), "mean-ms")
	b.ReportMetric(float64(fullPasses), "full-passes")
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
