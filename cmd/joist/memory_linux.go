package main

import (
	"context"
	"fmt"
	"os"
	"runtime/metrics"
	"strings"
	"syscall"
	"time"
	"unsafe"
)

// releaseCode unmaps the pages of the program's file that have been read so far. The system maps many pages
// around each that is touched, so the libraries' set-up alone leaves half of the file resident. Those that are
// needed again come back from the file cache.
func releaseCode() {
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		return
	}
	var start, end uintptr
	for line := range strings.Lines(string(mappings)) {
		switch {
		case strings.Contains(line, " r-xp ") || strings.Contains(line, " r--p "):
			if _, err := fmt.Sscanf(line, "%x-%x", &start, &end); err != nil || !strings.Contains(line, " /") {
				start, end = 0, 0
			}
		case strings.HasPrefix(line, "Anonymous:"):
			// A page that the loader or a debugger has changed would lose its change.
			if start < end && strings.HasSuffix(line, " 0 kB\n") {
				_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, end-start, syscall.MADV_DONTNEED)
			}
			start, end = 0, 0
		}
	}
}

// adviseHugePages asks for huge pages for a large heap, until ctx ends. The kernels reach all over their arrays,
// so small pages cost them a miss in the address cache at almost every step. Many systems give huge ones only on
// request, and a request covers only what is mapped, so it is repeated as the heap grows.
func adviseHugePages(ctx context.Context) {
	const (
		largeHeap  = 128 << 20
		arenaBytes = 64 << 20 // the runtime maps its heap upwards, from a multiple of this
	)
	anchor := make([]byte, 1<<18) // too large for the stack, and early enough to be in the first arena
	start, advised := uintptr(unsafe.Pointer(&anchor[0]))&^(arenaBytes-1), uint64(largeHeap)
	mapped := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	ticker := time.NewTicker(5 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(mapped)
		if size := mapped[0].Value.Uint64(); size > advised {
			// The call fails for the gap past the heap's end, and still takes effect before it.
			_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, uintptr(size+arenaBytes), syscall.MADV_HUGEPAGE)
			advised = size
		}
	}
}
