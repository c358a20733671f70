package stageutil

// The partition columns that window and shuffle add.
const (
	WindowColumn  = "window"
	ReplicaColumn = "replica"
)
