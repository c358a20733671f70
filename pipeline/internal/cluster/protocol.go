package cluster

import (
	"fmt"
	"time"

	"github.com/joistflow/joist/connectors/bus"
)

// What a coordinator and its workers tell each other, all as JSON with these field names as its keys.
// Identity.Version and Refusal must keep their names: by them, different versions refuse each other.

const (
	heartbeatEvery = 250 * time.Millisecond
	// workerTimeout is how long a worker that sends no heartbeat still counts when work is divided.
	workerTimeout = 5 * time.Second
	// coordinatorTimeout is long, as a worker that gives up throws its work away.
	coordinatorTimeout = 2 * time.Minute
	// statusTable holds a transfer's taskStatus. No stage's table starts with an underscore.
	statusTable = "_status"
)

// heartbeat is what a worker tells the coordinator, every heartbeatEvery.
type heartbeat struct {
	Worker   string
	Identity identity
	Serves   []string // stage ids
	Threads  int
	Memory   int64 // zero for no limit
	Attempts []attemptStatus
	Cached   []string // the ids of the epochs and jobs for which it keeps something
	Leaving  bool     // if so, it has given the attempts up
}

// attemptStatus is an attempt's progress.
type attemptStatus struct {
	Task, Transfer string
	Done, Total    int64
	Notices        []string
	// Error is why the attempt could not send its taskStatus, as when JetStream is full.
	Error *TaskError
}

// heartbeatReply answers a heartbeat.
type heartbeatReply struct {
	Run      string
	Refusal  string
	Finished []string // those of the worker's tasks, jobs and epochs that are no longer needed
}

// taskRef is a task as it stands in the task queue.
type taskRef struct {
	Task  string
	Large bool       // whether it should have all of a worker's threads
	Spec  bus.Parcel // a taskSpec
}

// taskSpec says what a task is to do.
type taskSpec struct {
	Epoch      int64
	EpochID    string
	Labels     bus.Parcel
	LabelCount int
	Inputs     bus.Parcel // a list of rowsRef for each
	Hints      map[string]string
	// JobID is set if the task is a piece of that job, and not a whole job.
	JobID string
	Piece []byte
	// Write is set if the task is to write its input to the lake.
	Write []byte
}

// taskStatus is all that an attempt has to say.
type taskStatus struct {
	Emitted []emittedBatch
	Result  []byte // of a Piece or a Write
	Notices []string
	Hints   map[string]string
	Elapsed time.Duration
	Error   *TaskError
}

// TaskError is a stage's error on its way from a worker to the coordinator.
type TaskError struct {
	Text   string
	Worker string
	// Config is set if the fault lies in the pipeline's configuration.
	Config *ConfigFault
}

// ConfigFault has the fields of a pipeline.ConfigError.
type ConfigFault struct {
	File    string
	Line    int
	Message string
}

func (e *TaskError) Error() string { return fmt.Sprintf("%s (on worker %s)", e.Text, e.Worker) }
