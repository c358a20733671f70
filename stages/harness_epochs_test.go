package stages_test

import (
	"context"
	"encoding/json"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// arrival is one interaction of a history.
type arrival struct {
	members []string
	time    int64
	weight  float64
	group   string
	shop    string // its partition, in a history that has any
}

// replay returns a source of type "replay" that gives one epoch at each poll while following, and
// otherwise all that are left. Its cursor is the number of epochs given. Before an epoch for which
// idle is true it polls once in vain, so that the runner builds its trackers ahead.
func replay(epochs [][]arrival, idle func(epoch int) bool) pipeline.Spec {
	idled := map[int]bool{}
	poll := func(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
		given, _ := strconv.Atoi(string(request.Cursor))
		end := len(epochs)
		if request.Follow && given > 0 && idle != nil && idle(given) && !idled[given] {
			idled[given], end = true, given
		} else if request.Follow {
			end = min(end, given+1)
		}
		next := pipeline.Arrival{Cursor: json.RawMessage(strconv.Itoa(end)), Done: end == len(epochs)}
		return next, emitArrivals(ctx, job, slices.Concat(epochs[given:end]...))
	}
	return pipeline.Spec{Type: "replay", Summary: "Replays a history.", Output: schemas.Interactions(),
		New: func(*pipeline.Node) (pipeline.Stage, error) {
			if len(epochs) > 0 && epochs[0][0].shop != "" {
				return pipeline.Stage{Poll: poll, Adds: "partition", AddsText: true}, nil
			}
			return pipeline.Stage{Poll: poll}, nil
		}}
}

func emitArrivals(ctx context.Context, job *pipeline.Job, arrivals []arrival) error {
	table := schemas.NewTable(schemas.Interactions())
	members, times, weights, groups := table.Column("members"), table.Column("time"), table.Column("weight"), table.Column("group")
	var labels []string
	numbers := map[string]uint32{}
	for _, a := range arrivals {
		var set []uint32
		for _, label := range a.members {
			if _, known := numbers[label]; !known {
				numbers[label], labels = uint32(len(labels)), append(labels, label)
			}
			set = append(set, numbers[label])
		}
		members.Sets.Append(set)
		times.Ints, weights.Floats = append(times.Ints, a.time), append(weights.Floats, a.weight)
		groups.Texts, groups.Nulls = append(groups.Texts, a.group), append(groups.Nulls, a.group == "")
	}
	if _, err := job.Declare(ctx, labels); err != nil || len(arrivals) == 0 {
		return err
	}
	if arrivals[0].shop != "" {
		table.Schema, table.Columns = schemas.PartitionedInteractions(), append(table.Columns, schemas.Column{})
		for _, a := range arrivals {
			table.Column("partition").Texts = append(table.Column("partition").Texts, a.shop)
		}
	}
	return job.Emit(ctx, table)
}

// follow runs the stages, which may take many epochs, and returns the events.
func (p *project) follow(stageList string) (events []pipeline.Event) {
	p.t.Helper()
	built, err := p.build(stageList)
	if err != nil {
		p.t.Fatal(err)
	}
	options := p.options
	options.Observe = func(event pipeline.Event) { events = append(events, event) }
	if err := built.Run(p.t.Context(), options); err != nil {
		p.t.Fatal(err)
	}
	return events
}

// lakeRows reads every table of an epoch back from the lake, sorted.
func (p *project) lakeRows(epoch int64) map[string][]string {
	p.t.Helper()
	tables := p.writtenRows(epoch)
	for _, rows := range tables {
		slices.Sort(rows)
	}
	return tables
}

// writtenRows is lakeRows in the order of the files.
func (p *project) writtenRows(epoch int64) map[string][]string {
	p.t.Helper()
	saved, err := lake.Open(filepath.Join(p.dir, "lake"))
	if err != nil {
		p.t.Fatal(err)
	}
	commit, err := saved.Commit(p.t.Context(), epoch)
	if err != nil {
		p.t.Fatal(err)
	}
	tables := map[string][]string{}
	for _, table := range commit.Tables {
		var rows []string
		for batch, err := range saved.Read(p.t.Context(), table) {
			if err != nil {
				p.t.Fatal(err)
			}
			for row := range batch.Len() {
				cells := make([]string, len(batch.Columns))
				for column := range cells {
					cells[column] = batch.Text(column, row)
				}
				rows = append(rows, strings.Join(cells, "|"))
			}
		}
		tables[table.Name] = rows
	}
	return tables
}

// outcomes lists what a stage did in each epoch.
func outcomes(events []pipeline.Event, stage string) (kinds []pipeline.EventKind) {
	for _, event := range events {
		if event.Stage == stage && event.Kind != pipeline.Progress && event.Kind != pipeline.Notice {
			kinds = append(kinds, event.Kind)
		}
	}
	return kinds
}
