package stageutil

import (
	"strconv"

	"github.com/nats-io/nats.go"
)

// The headers of the messages that publish sends and ingest reads. docs/publish.md describes them.
const (
	EpochHeader    = "Joist-Epoch"
	ResetHeader    = "Joist-Reset"
	EndHeader      = "Joist-End"
	RowsHeader     = "Joist-Rows"
	PositionHeader = "Joist-Position"
	PreviousHeader = "Joist-Previous"
	SnapshotHeader = "Joist-Snapshot"
	SenderHeader   = "Joist-Sender"
)

// EpochColumn follows lake.ChangeColumn in a published row.
const EpochColumn = "epoch"

// SnapshotStart returns the stream sequence of the first message of the snapshot that a message builds on.
func SnapshotStart(sequence uint64, header nats.Header) uint64 {
	if header.Get(ResetHeader) != "" {
		return sequence
	}
	start, _ := strconv.ParseUint(header.Get(SnapshotHeader), 10, 64) // zero is no message's
	return start
}
