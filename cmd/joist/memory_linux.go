package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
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
