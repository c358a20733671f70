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

// limitHeap has the collector keep to a budget, which may be zero for none. The program's own pages come on
// top of a budget that the user chose: the stages plan with all of that, and a much lower limit would only keep the
// collector running. One that is taken from the machine must cover them.
func limitHeap(budget int64, chosen bool) {
	const codeBytes = 48 << 20     // the collector does not count them
	const overshootBytes = 8 << 20 // by which the heap passes its limit while a collection runs
	if !chosen {
		budget = max(budget-codeBytes, budget/2)
	} else {
		budget -= min(budget/8, overshootBytes)
	}
	if budget > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(budget)
	}
}

// tuneGC sets how far the heap may grow between collections. One costs about as much as the heap has
// pointers, so a heap that is mostly flat arrays is collected often, and any other when it has grown by
// half. A small heap is mostly the libraries' own objects, and collecting those again and again would be a
// quarter of a short run; it may grow to smallHeap.
func tuneGC() {
	const (
		smallHeap      = 16 << 20
		perScannedByte = 6 // bytes of growth
		leastPercent   = 15
		usualPercent   = 50
		mostPercent    = 400 // at which the runtime's own least goal is smallHeap
	)
	if os.Getenv("GOGC") != "" {
		return
	}
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(heap)
	live, scanned := heap[0].Value.Uint64()+1, heap[1].Value.Uint64()
	percent := min(max(int(100*perScannedByte*scanned/live), leastPercent), usualPercent)
	debug.SetGCPercent(min(max(int(100*smallHeap/live)-100, percent), mostPercent))
	runtime.AddCleanup(new([64]byte), func(struct{}) { tuneGC() }, struct{}{}) // after the next collection
}
