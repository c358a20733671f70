//go:build !purego

package hop

import "golang.org/x/sys/cpu"

func shrink(row, rows []uint64, sources []uint32) int {
	if cpu.X86.HasAVX512VPOPCNTDQ {
		return vectorShrink(row, rows, sources)
	}
	return portableShrink(row, rows, sources)
}

//go:noescape
func vectorShrink(row, rows []uint64, sources []uint32) int
