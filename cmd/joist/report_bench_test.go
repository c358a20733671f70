//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// BenchmarkReport times the whole process on a table of ten million pairs and triples of 100,000 labels.
func BenchmarkReport(b *testing.B) {
	dir := b.TempDir()
	if err := writeTrussLake(b, filepath.Join(dir, "lake"), 10_000_000, 100_000); err != nil {
		b.Fatal(err)
	}
	page := filepath.Join(dir, "report.html")
	for b.Loop() {
		cmd := exec.CommandContext(b.Context(), "joist", "report", filepath.Join(dir, "lake"), "-o", page)
		output, err := cmd.CombinedOutput()
		written, statErr := os.Stat(page)
		if err := errors.Join(err, statErr); err != nil {
			b.Fatalf("%v\n%s", err, output)
		}
		b.ReportMetric((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), "cpu-s")
		b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss<<10)/1e6, "peak-MB")
		b.ReportMetric(float64(written.Size())/1e3, "page-kB")
	}
}

// writeTrussLake commits a trussness table of random rows, which is far quicker than peeling as many.
func writeTrussLake(b *testing.B, dir string, rows, vertices int) error {
	const batchRows = 10_000
	labels, ranks := make([]string, vertices), make([]uint32, vertices)
	for v := range labels {
		labels[v], ranks[v] = fmt.Sprintf("v%09d", v), uint32(v)
	}
	random := rand.New(rand.NewPCG(1, 0))
	batches := func(yield func(*schemas.Table, error) bool) {
		for range rows / batchRows {
			batch := schemas.NewTable(schemas.Trussness())
			batch.Labels = labels
			for range batchRows {
				v, size, level := random.Uint32N(uint32(vertices-2)), 2+random.Int64N(2), int64(30*random.ExpFloat64())
				batch.Columns[0].Sets.Append([]uint32{v, v + 1, v + 2}[:size])
				for i, value := range []int64{size, level + random.Int64N(50), 1, level} {
					batch.Columns[i+1].Ints = append(batch.Columns[i+1].Ints, value)
				}
			}
			if !yield(batch, nil) {
				return
			}
		}
	}

	to, err := lake.Open(dir)
	if err != nil {
		return err
	}
	writer, err := to.Lock(b.Context(), 0)
	if err != nil {
		return err
	}
	defer writer.Close()
	epoch, table := writer.Begin(), lake.Table{Name: "trussness", Stage: "trussness", Schema: schemas.Trussness(), Rows: int64(rows)}
	file, err := epoch.WritePart(b.Context(), table, 0, batches, func() []uint32 { return ranks })
	if err != nil {
		return err
	}
	table.Files = []lake.File{file}
	return epoch.Commit(b.Context(), &lake.Commit{Tables: []lake.Table{table}, Stages: []lake.Stage{{ID: table.Stage, Type: "peel"}}})
}
