// Package simd holds every routine that the kernels have in assembly.
//
// CountBoth, Shrink and Decrement work on bit sets, in time linear in the words that they read. Each
// runs with AVX-512 or AVX2 if the processor has them, and otherwise as the portable Go in simd.go,
// which defines its result. So does AppendRanks, with BMI1. Prefetch is a hint to the cache, and its
// portable form does nothing.
//
// The build tag purego selects the portable forms on every processor.
package simd
