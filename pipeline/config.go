package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/bus"
)

// Config describes a pipeline. Load reads one from YAML; a program can also fill one in. Zero values
// stand for the defaults.
type Config struct {
	// Version is that of the pipeline file, 1 or 2, and only chooses defaults. Zero stands for 1.
	Version int
	Name    string
	Output  string // the lake; without one, nothing is stored
	Dir     string // what relative paths are relative to
	Stages  []StageConfig

	NATS   NATSConfig
	Follow FollowConfig
	Lake   LakeConfig

	file  string
	lines map[string]int
}

// NATSConfig says which server carries the batches, and how to reach it.
type NATSConfig struct {
	URL      string // empty for a server inside the process, which needs none of the rest
	Workers  bool   // whether other processes, which call Pipeline.Work, do the stages' work
	Replicas int
	// WorkerWait is how long a stage that has work waits for a worker, before the run fails.
	WorkerWait time.Duration
	bus.Access
}

// FollowConfig says when an epoch ends while following.
type FollowConfig struct {
	Every time.Duration
	Rows  int
}

// StageConfig describes one stage.
type StageConfig struct {
	ID   string
	Type string
	From []string
	Save Save
	// Options holds strings, numbers, bools, []string and map[string][]string.
	Options map[string]any

	lines     map[string]int    // by key; the empty key is the stage's own line
	templates map[string]string // options as written, where they read the environment
}

// Save says whether and how a stage's main table goes to the lake. Left empty, a stage is saved if
// nothing reads it.
type Save string

// The ways to save a table.
const (
	SaveWhole   Save = "true"
	SaveNothing Save = "false"
	SaveChanges Save = "changes"
)

const (
	newestVersion        = 2
	defaultWorkerWait    = 10 * time.Minute
	defaultFollowEvery   = time.Second
	defaultSnapshotEvery = 50
)

// setting is a key outside the stages, and the field that holds it: a pointer to one of the types
// that Config.set knows.
type setting struct {
	Option
	field any
}

func (c *Config) settings() []setting {
	return []setting{
		{Option{Name: "name", Kind: Text, Doc: "The pipeline's name, used in commits and subjects."}, &c.Name},
		{Option{Name: "output", Kind: Path, Doc: "The lake's folder, or `s3://bucket/prefix`."}, &c.Output},
		{Option{Name: "nats.url", Kind: Text, Doc: "A NATS server with JetStream. Without it, one runs inside the process."}, &c.NATS.URL},
		{Option{Name: "nats.workers", Kind: Bool, Default: "false", Doc: "Leave the stages' work to `joist worker` processes."}, &c.NATS.Workers},
		{Option{Name: "nats.worker_wait", Kind: Duration, Default: "10m", Doc: "How long a stage that has work waits for a worker, before the run fails."}, &c.NATS.WorkerWait},
		{Option{Name: "nats.replicas", Kind: Int, Default: "1", Min: new(1.0), Max: new(5.0), Doc: "How many servers hold each stream that a run creates. With 3, a run outlives one of them."}, &c.NATS.Replicas},
		{Option{Name: "nats.credentials", Kind: Path, Doc: "A NATS credentials file."}, &c.NATS.Credentials},
		{Option{Name: "nats.nkey", Kind: Path, Doc: "A file that holds a user's NKey seed."}, &c.NATS.NKey},
		{Option{Name: "nats.token", Kind: Text, Doc: "A token, best taken from the environment."}, &c.NATS.Token},
		{Option{Name: "nats.user", Kind: Text, Doc: "A user's name."}, &c.NATS.User},
		{Option{Name: "nats.password", Kind: Text, Doc: "That user's password, best taken from the environment."}, &c.NATS.Password},
		{Option{Name: "nats.ca", Kind: Path, Doc: "The authority that signed the servers' certificates. With it, TLS is a must."}, &c.NATS.CA},
		{Option{Name: "nats.cert", Kind: Path, Doc: "A client certificate, for servers that verify clients."}, &c.NATS.Cert},
		{Option{Name: "nats.key", Kind: Path, Doc: "The client certificate's key."}, &c.NATS.Key},
		{Option{Name: "follow.every", Kind: Duration, Default: "1s", Doc: "When following, how long the first new row waits for others before its epoch is cut."}, &c.Follow.Every},
		{Option{Name: "follow.rows", Kind: Int, Min: new(1.0), Doc: "When following, cut an epoch as soon as it has this many new rows."}, &c.Follow.Rows},
		{Option{Name: "lake.keep_epochs", Kind: Int, Min: new(1.0), Doc: "Keep at most this many epochs, the newest."}, &c.Lake.KeepEpochs},
		{Option{Name: "lake.keep_for", Kind: Text, Default: "forever", DefaultV2: age(defaultKeepForV2).String(), Doc: "How long an epoch stays readable once the next has replaced it, such as `12h`, `30d` or `forever`."}, (*age)(&c.Lake.KeepFor)},
		{Option{Name: "lake.snapshot_every", Kind: Int, Default: "50", Min: new(1.0), Doc: "A table saved as changes is written whole once in this many writes."}, &c.Lake.SnapshotEvery},
		{Option{Name: "lake.delta", Kind: Bool, Default: "false", DefaultV2: "true", Doc: "Make each table a Delta Lake table, which other engines read by its folder's name."}, &c.Lake.Delta},
		{Option{Name: "lake.timestamps", Kind: Bool, Default: "false", DefaultV2: "true", Doc: "Save the columns `time` and `window` as timestamps where the input has dates."}, &c.Lake.Timestamps},
	}
}

// stageKeys are the keys that every stage has besides its options.
func stageKeys() []Option {
	return []Option{
		{Name: "id", Kind: Text, Required: true, Doc: "The stage's name, and its table's."},
		{Name: "type", Kind: Text, Required: true, Doc: "What the stage does."},
		{Name: "from", Kind: List, Doc: "The id, or ids, of the stages that it reads."},
		{Name: "save", Kind: Text, Choices: []string{"true", "false", "changes"}, Doc: "Whether its table goes to the lake. By default it does if no stage reads it."},
	}
}

func (c *Config) version() int { return cmp.Or(c.Version, 1) }

func (c *Config) unknownVersion(line int, version string) error {
	return c.errorAt(line, fmt.Sprintf("version %q is unknown; this Joist reads versions 1 and %d", version, newestVersion))
}

// checkNATS refuses settings that do not fit together.
func (c *Config) checkNATS() error {
	switch n := c.NATS; {
	case n.Workers && n.URL == "":
		return c.errorAt(c.lines["nats.workers"], "workers need a server that they can reach; set nats.url")
	case n.Credentials != "" && n.NKey != "":
		return c.errorAt(c.lines["nats.nkey"], "a credentials file holds an NKey already; remove nats.nkey or nats.credentials")
	case (n.Cert == "") != (n.Key == ""):
		return c.errorAt(c.lines["nats"], "a client certificate needs both nats.cert and nats.key")
	}
	return nil
}

// connect reaches the pipeline's server, or starts one that keeps its files in dir.
func (c *Config) connect(ctx context.Context, dir string, report func(Event)) (*bus.Bus, error) {
	access := c.NATS.Access
	for _, file := range []*string{&access.Credentials, &access.NKey, &access.CA, &access.Cert, &access.Key} {
		*file = c.resolve(*file)
	}
	return bus.Connect(ctx, bus.Options{URL: c.NATS.URL, Dir: dir, Access: access, Replicas: c.NATS.Replicas, Connected: func(connected bool) {
		if connected {
			report(Event{Kind: Connected})
		} else {
			report(Event{Kind: Disconnected})
		}
	}})
}

func (c *Config) resolve(path string) string {
	if path == "" || path == "-" || filepath.IsAbs(path) || strings.Contains(path, "://") {
		return path
	}
	return filepath.Join(c.Dir, path)
}

func (c *Config) errorAt(line int, message string) error {
	return &ConfigError{File: c.file, Line: line, Message: message}
}
