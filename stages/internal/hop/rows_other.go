//go:build !amd64 || purego

package hop

func shrink(row, rows []uint64, sources []uint32) int { return portableShrink(row, rows, sources) }
