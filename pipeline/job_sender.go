package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// sender checks what one job emits, and posts it.
type sender struct {
	node     *Node
	updating bool // whether the rows change the output, as opposed to replacing it

	mutex    sync.Mutex
	vertices int // the job's labels, and those that it has declared
	outbox   *transfer.Outbox
	// discarded is how many of the first messages do not count.
	discarded int

	scatter
}

func (s *sender) declare(ctx context.Context, labels []string) (uint32, error) {
	if s == nil {
		return 0, errors.New("labels cannot be declared while preparing to track")
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	first := uint32(s.vertices)
	s.vertices += len(labels)
	return first, s.outbox.PostTable(ctx, schemas.Envelope{Op: schemas.Declare, Table: s.node.ID}, batches.LabelTable(labels))
}

func (s *sender) discard() error {
	if s == nil || s.node.stage.Poll == nil {
		return errors.New("only a source may discard what it has emitted")
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.vertices, s.discarded, s.pending, s.rows = 0, s.outbox.Posted(), nil, 0
	return nil
}

func (s *sender) send(ctx context.Context, table *schemas.Table, op schemas.Op, partition *int64) error {
	if s == nil {
		return errors.New("rows cannot be emitted while preparing to track")
	}
	if s.namesPartitions(table) {
		return s.sendByName(ctx, table, op)
	}
	var name string
	index, inHistory := slices.IndexFunc(s.node.tables(), table.Schema.Equal), slices.ContainsFunc(s.node.stage.History, table.Schema.Equal)
	if index >= 0 {
		name = s.node.tableName(index)
	}
	switch {
	case inHistory && op == schemas.Add:
		name, partition = lake.HistoryName(s.node.ID, table.Schema.Name), nil
	case index < 0:
		return fmt.Errorf("it emitted a %s table, which is not among its outputs", table.Schema.Name)
	case op == schemas.Remove && !s.updating:
		return errors.New("it retracted rows outside an update")
	case s.node.stage.AddsText && index == 0 && partition == nil:
		return fmt.Errorf("it emitted rows without their column %s", s.node.stage.Adds)
	case (partition != nil) != (s.node.stage.Adds != "" && (index == 0 || !s.node.stage.AddsText)):
		return errors.New("it must emit through Job.Partition exactly when it adds a partition column")
	}
	if err := table.Check(); err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if err := batches.Normalize(table, s.vertices); err != nil {
		return err
	}
	return s.outbox.PostTable(ctx, schemas.Envelope{Op: op, Table: name, Partition: partition}, table)
}
