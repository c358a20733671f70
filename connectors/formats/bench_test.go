package formats

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

func benchmarkRead(b *testing.B, path string) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(b.Context(), path, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkMillionLines reads a million lines that name 200,000 vertices.
func BenchmarkMillionLines(b *testing.B) {
	for _, c := range []struct{ file, header, line string }{
		{"edges.txt", "", "%[1]d %[2]d\n"},
		{"weighted.edges", "", "%[1]d %[2]d 0.5 %[3]d\n"},
		{"names.txt", "", "person%[1]d person%[2]d\n"},
		{"orders.csv", "order,item,time\n", "%[4]d,item %[1]d,2024-03-25T14:30:00Z\n"},
		{"events.jsonl", "", `{"members":["p%[1]d","p%[2]d"],"time":%[3]d}` + "\n"},
	} {
		b.Run(c.file, func(b *testing.B) {
			random, data := rand.New(rand.NewPCG(1, 2)), []byte(c.header)
			for i := range 1_000_000 {
				data = fmt.Appendf(data, c.line, random.IntN(200_000), random.IntN(200_000), 1_700_000_000+i, i/4)
			}
			b.SetBytes(int64(len(data)))
			benchmarkRead(b, filepath.Join(write(b, c.file, string(data)), c.file))
		})
	}
}

// BenchmarkTypedTables reads 500,000 rows of three members and a time from Parquet and from Arrow.
func BenchmarkTypedTables(b *testing.B) {
	type row struct {
		Members []string `parquet:"members,list"`
		Time    int64    `parquet:"time"`
	}
	random, rows := rand.New(rand.NewPCG(1, 2)), make([]row, 500_000)
	for i := range rows {
		rows[i].Time = 1_700_000_000 + int64(i)
		for range 3 {
			rows[i].Members = append(rows[i].Members, fmt.Sprint("person", random.IntN(20_000)))
		}
	}
	path := filepath.Join(write(b, "rows.parquet", writeParquet(b, rows)), "rows.parquet")
	batch, err := Read(b.Context(), path, Options{})
	if err != nil {
		b.Fatal(err)
	}
	stream, err := encodeArrow(batch.Rows.Table())
	if err != nil {
		b.Fatal(err)
	}
	b.Run("parquet", func(b *testing.B) { benchmarkRead(b, path) })
	b.Run("arrow", func(b *testing.B) { benchmarkRead(b, write(b, "rows.arrow", string(stream))) })
}

func BenchmarkPublic(b *testing.B) {
	for _, name := range []string{"email-Eu", "NDC-substances", "tags-ask-ubuntu", "threads-math-sx", "enron-full.txt"} {
		b.Run(name, func(b *testing.B) { benchmarkRead(b, filepath.Join(datasets(b), name)) })
	}
}
