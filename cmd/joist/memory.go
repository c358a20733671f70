package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// machineMemory is the container's limit or the machine's size, or zero if neither is known.
func machineMemory() int64 {
	system, _ := memlimit.FromSystem()
	if limit, err := memlimit.FromCgroup(); err == nil && (limit < system || system == 0) {
		return int64(limit)
	}
	return int64(system)
}

// limitHeap has the collector keep to a budget for the whole process, which may be zero for none.
func limitHeap(budget int64) {
	const codeBytes = 48 << 20 // the program's own pages, which the collector does not count
	if budget > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(budget-codeBytes, budget/2))
	}
}

// tuneGC lets a large heap grow by half between collections: it is mostly arrays without pointers,
// so collecting often costs little. A small heap is mostly the libraries' own objects, and collecting
// those again and again would be a quarter of a short run; it may grow to smallHeap.
func tuneGC() {
	const (
		smallHeap    = 16 << 20
		leastPercent = 50
		mostPercent  = 400 // at which the runtime's own least goal is smallHeap
	)
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := min(max(int(100*smallHeap/(live[0].Value.Uint64()+1))-100, leastPercent), mostPercent)
	debug.SetGCPercent(percent)
	if percent > leastPercent {
		runtime.AddCleanup(new([64]byte), func(struct{}) { tuneGC() }, struct{}{}) // after the next collection
	}
}
