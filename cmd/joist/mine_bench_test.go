//go:build unix

package main

import "testing"

func BenchmarkMine(b *testing.B) {
	b.Run("NDC-substances/size=4/exact", func(b *testing.B) {
		benchmarkCommand(b, "mine", dataset(b, "NDC-substances"), "--max-size", "4", "--min-support", "1", "--exact", "--format", "csv")
	})
	b.Run("etfs/size=5/support=1500", func(b *testing.B) {
		benchmarkCommand(b, "mine", dataset(b, "etfs"), "--max-size", "5", "--min-support", "1500", "--format", "csv")
	})
}

func BenchmarkPersistence(b *testing.B) {
	const truss = `- {id: facets, type: reduce, from: input}
- {id: supports, type: support, from: facets, max_size: 4}
- {id: trussness, type: peel, from: supports}
`
	b.Run("email-Eu/truss", func(b *testing.B) { benchmarkPipeline(b, dataset(b, "email-Eu"), truss) })
	b.Run("email-Eu/bars", func(b *testing.B) {
		benchmarkPipeline(b, dataset(b, "email-Eu"), truss+"- {id: bars, type: persistence, from: [facets, trussness]}\n")
	})
}

func BenchmarkClosure(b *testing.B) {
	benchmarkPipeline(b, dataset(b, "contact-high-school"), `- {id: windows, type: window, from: input, every: 10m}
- {id: closure, type: closure, from: windows}
`)
}
