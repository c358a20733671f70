package pipeline

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// Pipeline is a checked Config, ready to run any number of times.
type Pipeline struct {
	config Config
	nodes  []*Node // each after those that it reads
	sinks  []*Node
}

// New checks a Config against the types of stage in specs. Its errors are of type *ConfigError.
func New(config *Config, specs []Spec) (*Pipeline, error) {
	p := &Pipeline{config: *config}
	if config.Version < 0 || config.Version > newestVersion {
		return nil, config.unknownVersion(0, strconv.Itoa(config.Version))
	}
	if err := cmp.Or(config.checkNATS(), config.checkLake()); err != nil {
		return nil, err
	}
	if len(config.Stages) == 0 {
		return nil, config.errorAt(config.lines["stages"], `the pipeline has no stages; "joist stages" lists the types`)
	}
	var nodes []*Node
	for _, written := range config.Stages {
		node, err := p.newNode(written, specs)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(nodes, func(other *Node) bool { return strings.EqualFold(other.ID, node.ID) }) {
			return nil, node.Errorf("id", "an earlier stage has this id too, or one that differs only in case; give each its own")
		}
		nodes = append(nodes, node)
	}
	if err := connect(nodes); err != nil {
		return nil, err
	}
	nodes, err := p.detachSinks(nodes)
	if err != nil {
		return nil, err
	}
	for _, node := range nodes {
		if err := p.order(node, nil); err != nil {
			return nil, err
		}
	}
	for _, node := range p.nodes {
		if err := node.construct(specs); err != nil {
			return nil, err
		}
	}
	if err := p.constructSinks(specs); err != nil {
		return nil, err
	}
	return p, p.checkTables()
}

// Nodes returns the stages, each after those that it reads.
func (p *Pipeline) Nodes() []*Node { return slices.Concat(p.nodes, p.sinks) }

func (p *Pipeline) newNode(written StageConfig, specs []Spec) (*Node, error) {
	node := &Node{ID: written.ID, Type: written.Type, config: &p.config, written: written, given: map[string][]string{}}
	// An id becomes a folder, a subject and a name in SQL.
	if !regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,63}$`).MatchString(written.ID) {
		return nil, p.config.errorAt(written.lines[""], fmt.Sprintf(
			"a stage needs an id of up to 64 letters, digits, _ and -, starting with a letter; this one has %q", written.ID))
	}
	var types []string
	for _, spec := range specs {
		types = append(types, spec.Type)
		if spec.Type == written.Type {
			node.spec = spec
		}
	}
	if node.spec.New == nil && !node.isSink() {
		return nil, node.Errorf("type", "there is no stage type %q; %s", written.Type, suggest(written.Type, types))
	}
	if !slices.Contains([]Save{"", SaveWhole, SaveNothing, SaveChanges}, written.Save) {
		return nil, node.Errorf("save", "save must be true, false or changes, not %q", written.Save)
	}
	return node, node.readOptions()
}

func (n *Node) readOptions() error {
	names := optionNames(n.spec.Options)
	for _, name := range slices.Sorted(maps.Keys(n.written.Options)) {
		at := slices.Index(names, name)
		if at < 0 {
			return n.Errorf(name, "%s has no option %q; %s", n.Type, name, suggest(name, append(names, "from", "save")))
		}
		if n.written.Options[name] == nil {
			continue
		}
		items, err := n.spec.Options[at].parse(n.written.Options[name])
		if err != nil {
			return n.Errorf(name, "%v", err)
		}
		n.given[name] = items
	}
	for _, option := range n.spec.Options {
		if option.DefaultV2 != "" && n.config.version() >= 2 && !n.Has(option.Name) {
			n.given[option.Name] = option.splitDefault(option.DefaultV2)
		}
		if option.Required && !n.Has(option.Name) {
			return n.Errorf("", "%s needs the option %s. %s", n.Type, option.Name, option.Doc)
		}
	}
	return nil
}

func connect(nodes []*Node) error {
	ids := make([]string, len(nodes))
	for i, node := range nodes {
		ids[i] = node.ID
	}
	for _, node := range nodes {
		for _, id := range node.written.From {
			at := slices.Index(ids, id)
			if at < 0 {
				return node.Errorf("from", "there is no stage with the id %q; %s", id, suggest(id, ids))
			}
			node.Inputs = append(node.Inputs, nodes[at])
			if !slices.Contains(nodes[at].Readers, node) {
				nodes[at].Readers = append(nodes[at].Readers, node)
			}
		}
	}
	for _, node := range nodes {
		save := node.written.Save
		node.Saved = save != SaveNothing && (save != "" || len(node.Readers) == 0)
		node.SavedWhole = node.Saved && save != SaveChanges
	}
	return nil
}

// order adds a node to the pipeline after all that it reads. The path holds the ids that wait for it.
func (p *Pipeline) order(node *Node, path []string) error {
	if at := slices.Index(path, node.ID); at >= 0 {
		return node.Errorf("from", "it depends on itself (%s); break the cycle", strings.Join(append(path[at:], node.ID), " reads "))
	}
	if slices.Contains(p.nodes, node) {
		return nil
	}
	for _, input := range node.Inputs {
		if err := p.order(input, append(path, node.ID)); err != nil {
			return err
		}
	}
	p.nodes = append(p.nodes, node)
	return nil
}

func (n *Node) construct(specs []Spec) (err error) {
	if err := n.checkPorts(specs); err != nil {
		return err
	}
	if n.stage, err = n.spec.New(n); err != nil {
		return n.asConfigError(err)
	}
	if n.stage.Output.Name == "" {
		n.stage.Output = n.spec.Output
	}
	if (n.stage.Run == nil) == (n.stage.Poll == nil) || len(n.stage.Output.Fields) == 0 {
		return n.Errorf("type", "the stage type %s must have an output schema, and either Run or Poll", n.Type)
	}
	if n.stage.AddsText && (n.stage.Poll == nil || n.stage.Adds == "") {
		return n.Errorf("type", "the stage type %s sets AddsText, which needs Poll and Adds", n.Type)
	}
	for _, upstream := range n.stage.AlsoReads {
		if upstream.fingerprint == "" {
			return n.Errorf("type", "the stage type %s also reads %s, which is not upstream of it", n.Type, upstream.ID)
		}
		n.Inputs, upstream.Readers = append(n.Inputs, upstream), append(upstream.Readers, n)
	}
	n.fingerprint = n.computeFingerprint()
	return n.findPartitions()
}

// computeFingerprint covers all that decides a stage's rows, but for the data of its sources.
func (n *Node) computeFingerprint() string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %q", n.Type, n.stage.Variant)
	for _, name := range slices.Sorted(maps.Keys(n.given)) {
		// Defaults are left out, so that a release with a new option recomputes nothing.
		option := n.spec.Options[slices.Index(optionNames(n.spec.Options), name)]
		if !option.Operational && !slices.Equal(n.given[name], option.splitDefault(option.Default)) {
			fmt.Fprintf(hash, " %q=%q", name, n.given[name])
		}
	}
	for _, table := range n.tables() {
		fmt.Fprintf(hash, " %q/%d", table.Name, table.Version)
		for _, field := range table.Fields {
			fmt.Fprintf(hash, " %q:%s", field.Name, field.Kind)
		}
	}
	for _, input := range n.Inputs {
		fmt.Fprintf(hash, " <%s:%s", input.ID, input.fingerprint)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16])
}

// findPartitions settles which columns tell the stage's jobs apart. An input that lacks one of them
// is given to each job whole.
func (n *Node) findPartitions() error {
	columnsOf := func(input *Node) []string {
		return slices.DeleteFunc(input.Partitions(), func(column string) bool { return slices.Contains(n.stage.Gathers, column) })
	}
	for _, input := range n.Inputs {
		if columns := columnsOf(input); len(columns) > len(n.jobColumns) {
			n.jobColumns = columns
		}
	}
	for _, input := range n.Inputs {
		for _, column := range columnsOf(input) {
			if !slices.Contains(n.jobColumns, column) {
				return n.Errorf("from", "one input is partitioned by %s and another by %s; partition them alike", column, strings.Join(n.jobColumns, " and "))
			}
		}
	}
	if len(n.Partitions()) > len(state.Key{}) {
		return n.Errorf("from", "a table can have at most %d partition columns", len(state.Key{}))
	}
	return nil
}

// checkTables refuses two tables, or two columns of one, with the same name.
func (p *Pipeline) checkTables() error {
	taken := map[string]bool{}
	for _, node := range p.nodes {
		for i, schema := range node.tables() {
			name := node.tableName(i)
			if taken[strings.ToLower(name)] {
				return node.Errorf("id", "two tables would be named %s; choose another id", name)
			}
			taken[strings.ToLower(name)] = true
			added := node.Partitions()
			if node.written.Save == SaveChanges {
				added = append(added, lake.ChangeColumn)
			}
			for _, column := range added {
				if schema.Index(column) >= 0 {
					return node.Errorf("from", "its table would have two columns named %s; an earlier stage adds one already", column)
				}
				schema = schema.With(schemas.Field{Name: column})
			}
		}
	}
	return nil
}
