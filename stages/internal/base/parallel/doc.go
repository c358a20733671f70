// Package parallel spreads a kernel's loops over the threads that its job was given.
//
// A Pool carries the job's threads, memory budget and progress callback. Pool.For hands out ranges from
// an atomic counter, so uneven work balances, at the cost of starting goroutines for each loop. A
// SpinPool keeps its goroutines between loops, for those that last only microseconds.
//
// Unless a loop fails or is cancelled, each item is visited exactly once. No two goroutines of a loop
// have the same worker number, so scratch space indexed by it needs no lock. A panic on a goroutine that
// this package started comes back as an error.
package parallel
