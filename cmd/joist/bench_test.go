//go:build unix

package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
)

// benchmarkPipeline times the whole process with two threads, from the input file to a fresh lake. The
// stages follow an ingest stage with the id "input".
func benchmarkPipeline(b *testing.B, input, stages string) {
	b.Helper()
	dir := b.TempDir()
	writeFile(b, dir, "pipeline.yaml", fmt.Sprintf("version: 1\nstages:\n- {id: input, type: ingest, path: %q}\n%s", input, stages))
	benchmarkCommand(b, "run", filepath.Join(dir, "pipeline.yaml"))
}

// benchmarkCommand times one joist command with two threads and a fresh lake, and reports its peak memory.
// It returns the last lake.
func benchmarkCommand(b *testing.B, args ...string) (output string) {
	b.Helper()
	var peak float64
	for b.Loop() {
		output = b.TempDir()
		cmd := exec.CommandContext(b.Context(), "joist", append(args, "--threads", "2", "--output", output)...)
		if said, err := cmd.CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, said)
		}
		peak = max(peak, peakMegabytes(cmd))
	}
	b.ReportMetric(peak, "peak-MB")
	return output
}

// peakMegabytes is the peak resident size of a process that has ended.
func peakMegabytes(cmd *exec.Cmd) float64 {
	peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" { // which counts bytes, not kibibytes
		peak <<= 10
	}
	return float64(peak) / 1e6
}
