package stageutil

// The partition columns that ingest, window and shuffle add.
const (
	PartitionColumn = "partition"
	WindowColumn    = "window"
	ReplicaColumn   = "replica"
)
