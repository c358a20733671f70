package stages_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// BenchmarkPipelineCost runs a pipeline and the same kernels and Parquet writer without one, by turns.
func BenchmarkPipelineCost(b *testing.B) {
	input := dataset(b, "email-Eu")
	var piped, direct []time.Duration
	for b.Loop() {
		p := newProject(b)
		p.lake = true
		built, err := p.build(fmt.Sprintf(`- {id: groups, type: ingest, path: %q}
- {id: facets, type: reduce, from: groups}
- {id: supports, type: support, from: facets, max_size: 4}
- {id: trussness, type: peel, from: supports}`, input))
		if err != nil {
			b.Fatal(err)
		}
		start := time.Now()
		err = built.Run(b.Context(), pipeline.RunOptions{Threads: 2})
		between := time.Now()
		if err := errors.Join(err, trussDirectly(b.Context(), input, filepath.Join(p.dir, "direct"))); err != nil {
			b.Fatal(err)
		}
		piped, direct = append(piped, between.Sub(start)), append(direct, time.Since(between))
	}
	median := func(times []time.Duration) float64 {
		return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
	}
	b.ReportMetric(median(piped), "pipeline-s")
	b.ReportMetric(median(direct), "direct-s")
}

func trussDirectly(ctx context.Context, input, output string) error {
	pool := parallel.Pool{Threads: 2}
	batch, err := formats.Read(ctx, input, formats.Options{})
	if err != nil {
		return err
	}
	groups := sets.List(batch.Rows.Table().Column("members").Sets)
	atOnce := sets.Stream{Len: groups.Len(), Each: func(visit func(sets.List) error) error { return visit(groups) }}
	var maximal sets.List
	err = facets.Reduce(ctx, pool, atOnce, shard.Part{Of: 1}, func(all sets.List) error {
		maximal = all // with no limit on memory there is one batch
		return nil
	})
	if err != nil {
		return err
	}
	var halves [2][]*schemas.Table
	streams := map[int][]joist.Cells{}
	cores, err := joist.Supports(ctx, pool, nil, facets.New(maximal), joist.Sizes{Min: 2, Max: 4}, false, func(c joist.Cells) error {
		c.Vertices, c.Supports, c.Bounds = slices.Clone(c.Vertices), slices.Clone(c.Supports), slices.Clone(c.Bounds)
		streams[c.Size] = append(streams[c.Size], c)
		return nil
	})
	for size := 2; size <= 4 && err == nil; size++ {
		stream := joist.Stream{Size: size, Whole: true, Cores: cores, Batches: func(yield func(joist.Cells, error) bool) {
			slices.Values(streams[size])(func(c joist.Cells) bool { return yield(c, nil) })
		}}
		err = joist.PeelStream(ctx, pool, stream, func(c joist.Cells, levels []int64) error {
			half := &halves[(len(halves[0])+len(halves[1]))%2]
			*half = append(*half, &schemas.Table{Schema: schemas.Trussness(), Labels: batch.Rows.Labels, Columns: []schemas.Column{
				{Sets: schemas.Sets(c.List())}, {Ints: slices.Repeat([]int64{int64(size)}, c.Len())},
				{Ints: c.Supports}, {Ints: c.Bounds}, {Ints: slices.Clone(levels)},
			}})
			return nil
		})
	}
	if err != nil {
		return err
	}
	return commitDirectly(ctx, output, halves[:], batch.Rows.Labels)
}

func commitDirectly(ctx context.Context, output string, parts [][]*schemas.Table, labels []string) error {
	to, err := lake.Open(output)
	if err != nil {
		return err
	}
	writer, err := to.Lock(ctx, 0)
	if err != nil {
		return err
	}
	defer writer.Close()
	sorted, ranks := slices.Sorted(slices.Values(labels)), make([]uint32, len(labels))
	for v, label := range labels {
		rank, _ := slices.BinarySearch(sorted, label)
		ranks[v] = uint32(rank)
	}
	epoch, table := writer.Begin(), lake.Table{Name: "trussness", Schema: schemas.Trussness(), Files: make([]lake.File, len(parts))}
	var group errgroup.Group
	for i, part := range parts {
		group.Go(func() (err error) {
			table.Files[i], err = epoch.WritePart(ctx, lake.Table{Name: table.Name, Schema: table.Schema}, i, func(yield func(*schemas.Table, error) bool) {
				for _, batch := range part {
					if !yield(batch, nil) {
						return
					}
				}
			}, func() []uint32 { return ranks })
			return err
		})
	}
	return errors.Join(group.Wait(), epoch.Commit(ctx, &lake.Commit{Tables: []lake.Table{table}}))
}
