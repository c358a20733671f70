package pipeline

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/joistflow/joist/schemas"
)

// Stage is a configured stage. It sets Run or Poll; the rest is optional. Its functions may be
// called for several partitions at once.
type Stage struct {
	// Run computes one partition's tables from the whole of its inputs. A stage with no input runs
	// once, and again when its options change.
	Run func(ctx context.Context, job *Job) error

	// Poll makes the stage a source. It emits what has arrived since the cursor, which is nil at first,
	// and may retract those rows that Stored.RetractableBefore allows.
	Poll func(ctx context.Context, job *Job, request PollRequest) (Arrival, error)

	// Unrepeatable says that a source may be unable to read its input again. The pipeline's state is
	// then synced to disk with every commit.
	Unrepeatable bool

	// History lists tables in which a source keeps what it has read. The lake holds them as Parquet, and
	// they outlive lost state and changed options. The source appends by emitting, replaces them when it
	// restarts, and reads them through PollRequest.Stored.
	History []schemas.Schema

	// Output replaces the Spec's schema, for a stage whose columns depend on its options.
	Output schemas.Schema
	// Sides lists those of the Spec's side tables that these options produce.
	Sides []schemas.Schema
	// Variant is whatever decides the rows besides options and inputs, such as a file's hash or what
	// the readers want. When it changes, the stage is recomputed.
	Variant string

	// AlsoReads lists nodes further upstream whose tables the stage needs too. They follow those of
	// "from" in Job.Inputs.
	AlsoReads []*Node

	// Adds names a partition column that the stage adds. It then emits through Job.Partition.
	Adds string
	// AddsText, for a source, says that this column holds text. The source then emits its main table with
	// the column last, and does not call Job.Partition. Its other tables are not partitioned.
	AddsText bool
	// Gathers names partition columns that the stage consumes: one job sees all of their values,
	// through Input.Parts. A name that no input has is ignored.
	Gathers []string

	// Extends promises that the main table is the rows of the first input, each once and with further
	// columns, and that Run declares no label. One state then serves both tables, and the lake's files are
	// written while Run is still emitting.
	Extends bool
	// RowWise promises that each output row depends on one input row alone. The runner then updates
	// the stage by running it on the rows added and on the rows removed.
	RowWise bool
	// Track prepares to follow changes. The job's inputs and previous, the stage's main output, are
	// as they were before the changes; Input.Changes shows the first of these if they are known
	// yet. Track emits nothing, and may return ErrFullPass. See Job.StoreIndex for what spares a restart
	// reading those rows.
	Track func(ctx context.Context, job *Job, previous Input) (Update, error)
	// CostlyTrack says that Track, with no stored index, costs more than Run. Unless the job is small or a
	// table downstream is saved as changes, a run that does not follow then takes the full pass.
	CostlyTrack bool
	// Expires promises that Track reads only previous, and that neither it nor its Update asks for a full
	// pass if its input is transient. The rows that flow into the stage then need not be stored. A source's
	// history loses the rows whose "time" is before all of those in the stage's table.
	Expires bool

	// Divide prepares to compute pieces of a job, from its inputs alone, on whichever machine gets
	// them. Run hands pieces out with Job.Scatter.
	Divide func(ctx context.Context, job *Job) (Piece, error)
}

// Update turns the changes of a job's inputs into changes of its output: it emits the rows that
// appear and retracts those that go. Vertex numbers stay the same while an Update is in use, but the
// numbers that Job.Declare returns hold for one job only. After an error it is not called again.
type Update func(ctx context.Context, job *Job) error

// ErrFullPass is returned by Track or an Update when calling Run would be cheaper. What the job has
// emitted is dropped.
var ErrFullPass = errors.New("a full pass is cheaper than an update")

// Piece does one task of a divided job. It may emit rows through job, which join the job's output,
// and return bytes to the caller of Job.Scatter. A task may be done twice; only one outcome is kept.
type Piece func(ctx context.Context, job *Job, task []byte) ([]byte, error)

// PollRequest tells a source where to go on.
type PollRequest struct {
	// Cursor is the last Arrival's, from this run or from the lake.
	Cursor json.RawMessage
	// Follow is set when the source will be polled again, several times a second. It should then
	// return at once, and leave unfinished input for later. Otherwise it reads to the end.
	Follow bool
	// MaxRows, if not zero, asks for about that many rows at most.
	MaxRows int
	// DurableName is a name for what the source keeps on a NATS server. It comes from the lake's identity,
	// so it is the same wherever the lake is. Without a lake or nats.url, it is Node.DurableName.
	DurableName string
	// Stored is what the source has emitted before.
	Stored *Stored
	// Forget is RunOptions.Forget, in a run's first poll.
	Forget string
}

// Arrival is the outcome of a poll. An epoch is committed if a poll emits a row, restarts or asks for it.
type Arrival struct {
	Cursor json.RawMessage
	// Restart says that the rows just emitted replace all earlier ones.
	Restart bool
	// MustCommit asks for an epoch even if no row came, because the cursor records something new.
	MustCommit bool
	// Forgot has the absolute path of each file that the source took PollRequest.Forget to name. Unless the
	// sources agree on one file, the run fails.
	Forgot []string
	// Done says that nothing more will ever arrive. Following ends when every source is done.
	Done bool
	// Backlog is how much input is known to be waiting, in the source's own unit: messages, or bytes of files.
	Backlog int64
	// Gaps counts the times that input was lost before it was read, or may have been, and Missed the
	// messages that certainly were. Both are totals since the cursor was nil.
	Gaps, Missed int64
	// Committed, if set, is called once the epoch that holds these rows is in the lake.
	Committed func(ctx context.Context) error
}
