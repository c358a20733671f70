// Package stageutil holds what several stages share:
//
//   - options.go: the options that other stages depend on, with their names and typed readers;
//   - interactions.go: the same for the stages that bring interactions or pass them on;
//   - decomposition.go: the inputs of the stages that read a whole truss decomposition;
//   - partitions.go, span.go and tumbling.go: partition columns, lengths of time, and where windows start;
//   - tables.go: conversions between tables and the kernels' types, which share memory and copy no set;
//   - memory.go: the size of an input, and the refusal of a stage that cannot hold it;
//   - parts.go: stages that stream their input, and give each worker a part;
//   - update.go: the loop of an incremental update.
//
// A stage reads a neighbour's options only through this package, so that a test in package stages can
// check each name against its declaration. The package imports pipeline, so no kernel may import it.
package stageutil
