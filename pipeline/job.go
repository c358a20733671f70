package pipeline

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// Resources is what a job may use.
type Resources struct {
	Threads  int
	Memory   int64 // bytes; zero means no limit
	Progress func(done, total int64)
	// Exceed, if set, is for work that cannot do without so many bytes more than Memory. It returns an error
	// that names the budget which would do, or nil if the job may take them.
	Exceed func(bytes float64) error
}

// Job is one call of a stage: one partition in one epoch. Its methods, except Reserve, are safe for concurrent use.
type Job struct {
	// Emitter takes the job's rows, unless the stage adds a partition column.
	Emitter
	Inputs []Input // in the order of "from"
	// Labels names the vertices: vertex v is Labels[v]. It covers the whole pipeline, so a partition
	// may use few of them. A source gets none.
	Labels    []string
	Resources Resources

	node  *Node
	host  host
	piece func() (Piece, error)
	// sharded is set if the job's pieces go to workers.
	sharded *shardedJob
	shared  []any
	blobs   Blobs
	// These are for Track.
	storedIndex, indexArrays func() map[string][]byte
}

func newJob(ctx context.Context, host host, node *Node, out *sender, inputs []Input, labels []string, resources Resources) *Job {
	inputs = slices.Clone(inputs)
	for i := range inputs {
		inputs[i].resources, inputs[i].budget = resources, host.budget()
	}
	job := &Job{
		Emitter: Emitter{sender: out, op: schemas.Add},
		Inputs:  inputs, Labels: labels, Resources: resources, node: node, host: host,
		blobs: &fileBlobs{dir: host.scratchFolder()},
	}
	job.piece = sync.OnceValues(func() (Piece, error) { return node.stage.Divide(ctx, job) })
	return job
}

// Reserve states, before the work starts, about how many bytes the job is going to hold at most, its inputs'
// tables included. The estimate may be up to twice the truth. If that fits, it is taken off Resources.Memory.
// Otherwise the error names the budget that would do; wrap it with what is too large, and with another remedy.
// For Track or an Update, that error means a full pass.
func (j *Job) Reserve(bytes float64) error { return j.host.budget().reserve(&j.Resources, bytes) }

// close removes what the job kept on disk.
func (j *Job) close() {
	if file, ok := j.blobs.(*fileBlobs); ok {
		file.close()
	}
}

// Ranks gives each vertex's place in the bytewise order of Labels. Vertex numbers follow the order
// of the input, so whatever is seeded or breaks ties must go by rank.
func (j *Job) Ranks() []uint32 { return j.host.ranks(len(j.Labels)) }

// Declare makes vertices of the labels, and returns the first one's number; the others follow it.
// Numbers count on from len(Labels). A label that is declared twice, or exists already, is one vertex.
func (j *Job) Declare(ctx context.Context, labels []string) (first uint32, err error) {
	return j.sender.declare(ctx, labels)
}

// Discard takes back all rows and labels that a source's poll has emitted so far. So a source can emit as it
// reads, and still start again when later input changes the meaning of earlier rows. It must not overlap an Emit.
func (j *Job) Discard() error { return j.sender.discard() }

// Partition returns where to emit the rows that have this value in the column that the stage adds.
// A partition exists while it has rows.
func (j *Job) Partition(value int64) Emitter {
	emitter := j.Emitter
	emitter.partition = &value
	return emitter
}

// Noticef tells the user something that is not an error.
func (j *Job) Noticef(format string, args ...any) {
	j.host.notice(j.node, fmt.Sprintf(format, args...))
}

// SetHint leaves a note, such as where a large group was read, for the messages of later stages.
// The first value of a key stays until the source restarts. Hints never decide rows.
func (j *Job) SetHint(key, value string) { j.host.setHint(j.node, key, value) }

// Hint returns what this stage or one upstream set under the key, or "".
func (j *Job) Hint(key string) string { return j.host.hint(j.node, key) }

// JetStream is the pipeline's connection, for a source that reads a subject.
func (j *Job) JetStream() jetstream.JetStream { return j.host.jetStream() }

// Scratch is a folder for the job's temporary files, which other jobs share. Remove each as soon as it is open, so
// that a killed worker leaves none.
func (j *Job) Scratch() string { return j.host.scratchFolder() }

// Workers is the number of other processes that Scatter can use. With none, a stage does best to
// compute its result in one piece.
func (j *Job) Workers() int {
	if j.sharded == nil {
		return 0
	}
	return j.sharded.available.Workers
}

// PieceResources is what a piece may use: on the least of the Workers, or else in this process.
func (j *Job) PieceResources() Resources {
	if j.sharded == nil {
		return j.Resources
	}
	least := j.sharded.available
	resources := budget{memory: least.LeastMemory, threads: least.LeastThreads}.share(least.LeastThreads, batches.LabelBytes(len(j.Labels), 0))
	resources.Progress = j.Resources.Progress
	return resources
}

// Scatter has the stage's Piece do each task, and returns the results in the same order. It may be
// called many times and, if there are Workers, from several goroutines.
func (j *Job) Scatter(ctx context.Context, tasks [][]byte) ([][]byte, error) {
	if j.node.stage.Divide == nil {
		return nil, fmt.Errorf("stage type %s calls Scatter but has no Divide", j.node.Type)
	}
	if j.sharded != nil {
		return j.sharded.scatter(ctx, tasks)
	}
	piece, err := j.piece()
	if err != nil {
		return nil, err
	}
	results := make([][]byte, len(tasks))
	for i, task := range tasks {
		if results[i], err = piece(ctx, j, task); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// Emitter takes rows. A table goes to the stage's main or side table with its schema's name. It may
// have any number of rows, and may be reused when the call returns; the vertices of each set are
// sorted in place.
type Emitter struct {
	sender    *sender
	partition *int64
	op        schemas.Op // what Emit does
}

// Emit adds rows to the output.
func (e Emitter) Emit(ctx context.Context, table *schemas.Table) error {
	return e.sender.send(ctx, table, e.op, e.partition)
}

// Retract removes rows that equal these in every column, one for each. Only an Update or a source may call it.
func (e Emitter) Retract(ctx context.Context, table *schemas.Table) error {
	return e.sender.send(ctx, table, schemas.Remove, e.partition)
}
