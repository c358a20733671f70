package pipeline

import (
	"path/filepath"
	"strings"
	"time"
)

// Config describes a pipeline. Load reads one from YAML; a program can also fill one in. Zero values
// stand for the defaults.
type Config struct {
	Name   string
	Output string // the lake; without one, nothing is stored
	Dir    string // what relative paths are relative to
	Stages []StageConfig

	NATS   NATSConfig
	Follow FollowConfig
	Lake   LakeConfig

	file  string
	lines map[string]int
}

// NATSConfig says which server carries the batches.
type NATSConfig struct {
	URL string // empty for a server inside the process
}

// FollowConfig says when an epoch ends while following.
type FollowConfig struct {
	Every time.Duration
	Rows  int
}

// LakeConfig says how much history the lake keeps.
type LakeConfig struct {
	KeepEpochs    int
	SnapshotEvery int
}

// StageConfig describes one stage.
type StageConfig struct {
	ID   string
	Type string
	From []string
	Save Save
	// Options holds strings, numbers, bools and []string.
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
	configVersion        = 1
	defaultFollowEvery   = time.Second
	defaultSnapshotEvery = 50
)

// setting is a key outside the stages, and the field that holds it: a pointer to a string, an int, a
// bool or a time.Duration.
type setting struct {
	Option
	field any
}

func (c *Config) settings() []setting {
	return []setting{
		{Option{Name: "name", Kind: Text, Doc: "The pipeline's name, used in commits and subjects."}, &c.Name},
		{Option{Name: "output", Kind: Path, Doc: "The lake's folder."}, &c.Output},
		{Option{Name: "nats.url", Kind: Text, Doc: "A NATS server with JetStream. Without it, one runs inside the process."}, &c.NATS.URL},
		{Option{Name: "follow.every", Kind: Duration, Default: "1s", Doc: "When following, how long the first new row waits for others before its epoch is cut."}, &c.Follow.Every},
		{Option{Name: "follow.rows", Kind: Int, Min: new(1.0), Doc: "When following, cut an epoch as soon as it has this many new rows."}, &c.Follow.Rows},
		{Option{Name: "lake.keep_epochs", Kind: Int, Min: new(1.0), Doc: "Keep only this many of the newest epochs. Without it, all are kept."}, &c.Lake.KeepEpochs},
		{Option{Name: "lake.snapshot_every", Kind: Int, Default: "50", Min: new(1.0), Doc: "A table saved as changes is written whole once in this many writes."}, &c.Lake.SnapshotEvery},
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

func (c *Config) resolve(path string) string {
	if path == "" || path == "-" || filepath.IsAbs(path) || strings.Contains(path, "://") {
		return path
	}
	return filepath.Join(c.Dir, path)
}

func (c *Config) errorAt(line int, message string) error {
	return &ConfigError{File: c.file, Line: line, Message: message}
}
