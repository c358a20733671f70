//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/lake"
)

// These benchmarks need no data.

// powerlawPipeline writes one that peels so many generated interactions, and returns its path.
func powerlawPipeline(b *testing.B, interactions int, settings string) string {
	b.Helper()
	dir := b.TempDir()
	writeFile(b, dir, "pipeline.yaml", fmt.Sprintf(`version: 1
%s
stages:
- {id: groups, type: generate, model: powerlaw, interactions: %d}
- {id: facets, type: reduce, from: groups}
- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports}`, settings, interactions))
	return filepath.Join(dir, "pipeline.yaml")
}

func BenchmarkTenTimesTheInput(b *testing.B) {
	for _, interactions := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(interactions), func(b *testing.B) {
			reportWork(b, benchmarkCommand(b, "run", powerlawPipeline(b, interactions, "")))
		})
	}
}

// BenchmarkTwentyMillionInFourGigabytes leaves room for the program itself.
func BenchmarkTwentyMillionInFourGigabytes(b *testing.B) {
	reportWork(b, benchmarkCommand(b, "run", powerlawPipeline(b, 20_000_000, ""), "--memory", "3900MB"))
}

// BenchmarkFourWorkers reports the peak memory of the coordinator and of the largest worker, as shares of one process's.
func BenchmarkFourWorkers(b *testing.B) {
	const interactions = 2_000_000
	run := func(path string) float64 {
		coordinator := startDaemon(b, "", nil, "joist", "run", path, "--threads", "2")
		if err := coordinator.wait(); err != nil {
			b.Fatal(err)
		}
		return peakMegabytes(coordinator.cmd)
	}
	alone := run(powerlawPipeline(b, interactions, "output: lake"))
	server := filepath.Join(b.TempDir(), "nats-server")
	buildNATSServer(b, server)
	address := freeAddresses(b, 1)[0]
	host, port, _ := strings.Cut(address, ":")
	startDaemon(b, b.TempDir(), nil, server, "--jetstream", "--store_dir", ".", "--addr", host, "--port", port).await("Server is ready")
	var coordinator, largest float64
	for b.Loop() {
		path := powerlawPipeline(b, interactions, fmt.Sprintf("output: lake\nnats: {url: \"nats://%s\", workers: true}", address))
		var workers []*daemon
		for range 4 {
			workers = append(workers, startDaemon(b, "", nil, "joist", "worker", path, "--threads", "2").await("waiting for a run"))
		}
		coordinator = max(coordinator, run(path))
		for _, worker := range workers {
			worker.kill()
			largest = max(largest, peakMegabytes(worker.cmd))
		}
	}
	b.ReportMetric(alone, "alone-MB")
	b.ReportMetric(100*coordinator/alone, "coordinator-%")
	b.ReportMetric(100*largest/alone, "worker-%")
}

// reportWork counts the cells, and the joists, each of which supports one cell more than their size.
func reportWork(b *testing.B, output string) {
	b.Helper()
	results, err := lake.Open(output)
	if err != nil {
		b.Fatal(err)
	}
	commit, err := results.Latest(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	table, _ := commit.Table("trussness")
	joists := 0.0
	for batch, err := range results.Read(b.Context(), table) {
		if err != nil {
			b.Fatal(err)
		}
		sizes := batch.Column("size").Ints
		for row, support := range batch.Column("support").Ints {
			joists += float64(support) / float64(sizes[row]+1)
		}
	}
	b.ReportMetric(float64(table.Rows)/1e6, "M-cells")
	b.ReportMetric(joists/1e6, "M-joists")
}
