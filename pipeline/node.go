package pipeline

import (
	"errors"
	"fmt"
	"hash/crc32"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/joistflow/joist/schemas"
)

// Node is a stage's place in a pipeline, as its constructor sees it. The options of every node have
// been checked by then, and the nodes upstream have been constructed. An option that was not given
// reads as its default, or else as the zero value.
type Node struct {
	ID      string
	Type    string
	Inputs  []*Node // in the order of "from"
	Readers []*Node
	Saved   bool // whether the main table goes to the lake
	// SavedWhole says that the user has it written whole in each epoch, so that the order of its rows shows.
	SavedWhole bool

	config  *Config
	written StageConfig
	spec    Spec
	given   map[string][]string
	stage   Stage
	sink    Sink

	jobColumns  []string // the partition columns that tell its jobs apart
	fingerprint string
}

// Has reports whether the option was given, or has a DefaultV2 that applies.
func (n *Node) Has(option string) bool {
	_, given := n.given[option]
	return given
}

// List returns the items of a List option.
func (n *Node) List(option string) []string {
	if items, given := n.given[option]; given {
		return slices.Clone(items)
	}
	for _, declared := range n.spec.Options {
		if declared.Name == option {
			return declared.splitDefault(declared.Default)
		}
	}
	return nil
}

// Map returns the entries of a Map option, each with its values in order.
func (n *Node) Map(option string) map[string][]string {
	entries := map[string][]string{}
	for _, item := range n.List(option) {
		key, value, _ := strings.Cut(item, "=")
		entries[key] = append(entries[key], value)
	}
	return entries
}

// Text returns an option as text.
func (n *Node) Text(option string) string {
	if items := n.List(option); len(items) > 0 {
		return items[0]
	}
	return ""
}

// Int returns an Int option.
func (n *Node) Int(option string) int {
	value, _ := parseInt(n.Text(option))
	return int(value)
}

// Float returns a Float option.
func (n *Node) Float(option string) float64 {
	value, _ := strconv.ParseFloat(n.Text(option), 64)
	return value
}

// Bool returns a Bool option.
func (n *Node) Bool(option string) bool { return n.Text(option) == "true" }

// Duration returns a Duration option.
func (n *Node) Duration(option string) time.Duration {
	span, _ := time.ParseDuration(n.Text(option))
	return span
}

// Path returns a Path option, resolved against the pipeline file's folder. A URL and "-" stay as
// they are.
func (n *Node) Path(option string) string { return n.config.resolve(n.Text(option)) }

// Output is the schema of the main table of a node upstream.
func (n *Node) Output() schemas.Schema { return n.stage.Output }

// Partitions lists the partition columns of a node upstream.
func (n *Node) Partitions() []string {
	if n.stage.Adds == "" {
		return slices.Clone(n.jobColumns)
	}
	return append(slices.Clone(n.jobColumns), n.stage.Adds)
}

// HasServer reports whether the pipeline names a NATS server, which other programs can reach.
func (n *Node) HasServer() bool { return n.config.NATS.URL != "" }

// Replicas is how many servers should hold a stream that the stage creates.
func (n *Node) Replicas() int { return max(n.config.NATS.Replicas, 1) }

// Errorf returns a ConfigError at the line of the given key, or of the stage if the key is absent.
func (n *Node) Errorf(key, format string, args ...any) error {
	line, found := n.written.lines[key]
	if !found {
		line = n.written.lines[""]
	}
	return &ConfigError{File: n.config.file, Line: line, Message: "stage " + n.ID + ": " + fmt.Sprintf(format, args...)}
}

// tables returns the schemas of the node's tables, the main one first.
func (n *Node) tables() []schemas.Schema {
	return append([]schemas.Schema{n.stage.Output}, n.stage.Sides...)
}

func (n *Node) tableName(index int) string {
	if index == 0 {
		return n.ID
	}
	return n.ID + "_" + n.stage.Sides[index-1].Name
}

func (n *Node) asConfigError(err error) error {
	if _, placed := errors.AsType[*ConfigError](err); placed {
		return err
	}
	return n.Errorf("", "%v", err)
}

// DurableName is a name for what the stage keeps on a NATS server. It comes from the lake's place, so it
// changes when the lake is moved, and two machines can have the same. PollRequest.DurableName has neither fault.
func (n *Node) DurableName() string {
	lake := n.config.resolve(n.config.Output)
	if absolute, err := filepath.Abs(lake); err == nil && !strings.Contains(lake, "://") {
		lake = absolute
	}
	return fmt.Sprintf("joist_%s_%08x", n.ID, crc32.ChecksumIEEE([]byte(n.config.Name+"\x00"+lake)))
}
