//go:build unix

package main

import (
	"strings"
	"testing"
)

func BenchmarkSimplets(b *testing.B) {
	run := func(name, flags string) {
		b.Run(name+"/"+strings.NewReplacer("--method ", "", " --size ", "").Replace(flags), func(b *testing.B) {
			benchmarkCommand(b, append([]string{"simplets", dataset(b, name), "--format", "csv"}, strings.Fields(flags)...)...)
		})
	}
	for _, name := range []string{"NDC-substances", "threads-ask-ubuntu", "tags-ask-ubuntu"} {
		run(name, "--method exact --size 4")
		for _, size := range []string{"4", "5", "6"} {
			run(name, "--method color --size "+size)
		}
	}
	run("email-Eu", "--method walk --size 5")
}

// BenchmarkRoles times roles beside count, which does the same for the whole complex.
func BenchmarkRoles(b *testing.B) {
	for _, name := range []string{"tags-ask-ubuntu", "threads-ask-ubuntu", "congress-bills"} {
		for _, stageType := range []string{"count", "roles"} {
			b.Run(name+"/"+stageType, func(b *testing.B) {
				benchmarkPipeline(b, dataset(b, name), "- {id: facets, type: reduce, from: input}\n- {id: result, type: "+stageType+", from: facets, size: 4}")
			})
		}
	}
}
