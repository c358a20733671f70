package stageutil

// The headers of the messages that publish sends and ingest reads. docs/publish.md describes them.
const (
	EpochHeader    = "Joist-Epoch"
	ResetHeader    = "Joist-Reset"
	EndHeader      = "Joist-End"
	RowsHeader     = "Joist-Rows"
	PositionHeader = "Joist-Position"
	PreviousHeader = "Joist-Previous"
	SenderHeader   = "Joist-Sender"
)

// EpochColumn follows lake.ChangeColumn in a published row.
const EpochColumn = "epoch"
