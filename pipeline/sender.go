package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/held"
	"github.com/joistflow/joist/schemas"
)

// publisher is the sending side of a bus.Queue.
type publisher interface {
	Publish(ctx context.Context, table string, message bus.Message) error
	MaxPayload() int
}

// sender publishes one transfer: all that one job emits.
type sender struct {
	queue    publisher
	node     *Node
	epoch    int64
	transfer string
	updating bool // whether the rows change the output, as opposed to replacing it

	mutex    sync.Mutex
	vertices int // the job's labels, and those that it has declared
	sequence int
	rows     int
	buffer   []byte
}

func labelSchema() schemas.Schema {
	return schemas.Schema{Name: "labels", Version: 1, Fields: []schemas.Field{{Name: "label", Kind: schemas.Text}}}
}

func labelTable(labels []string) *schemas.Table {
	return &schemas.Table{Schema: labelSchema(), Columns: []schemas.Column{{Texts: labels}}}
}

func (s *sender) declare(ctx context.Context, labels []string) (uint32, error) {
	if s == nil {
		return 0, errors.New("labels cannot be declared while preparing to track")
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	first := uint32(s.vertices)
	s.vertices += len(labels)
	return first, s.publishRows(ctx, labelTable(labels), schemas.Envelope{Op: schemas.Declare, Table: s.node.ID})
}

func (s *sender) send(ctx context.Context, table *schemas.Table, op schemas.Op, partition *int64) error {
	if s == nil {
		return errors.New("rows cannot be emitted while preparing to track")
	}
	index := slices.IndexFunc(s.node.tables(), table.Schema.Equal)
	switch {
	case index < 0:
		return fmt.Errorf("it emitted a %s table, which is not among its outputs", table.Schema.Name)
	case op == schemas.Remove && !s.updating:
		return errors.New("it retracted rows outside an update")
	case (partition != nil) != (s.node.stage.Adds != ""):
		return errors.New("it must emit through Job.Partition exactly when it adds a partition column")
	}
	if err := table.Check(); err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if err := held.Normalize(table, s.vertices); err != nil {
		return err
	}
	return s.publishRows(ctx, table, schemas.Envelope{Op: op, Table: s.node.tableName(index), Partition: partition})
}

func (s *sender) publishRows(ctx context.Context, table *schemas.Table, envelope schemas.Envelope) (err error) {
	envelope.Schema = table.Schema.Version
	for lo, hi := range held.Cuts(table) {
		if s.buffer, err = table.Encode(s.buffer[:0], lo, hi); err != nil {
			return err
		}
		if err := s.publishBatch(ctx, envelope, s.buffer, hi-lo); err != nil {
			return err
		}
	}
	return nil
}

// publishBatch cuts a batch into messages, as one row can be larger than a message may be.
func (s *sender) publishBatch(ctx context.Context, envelope schemas.Envelope, batch []byte, rows int) error {
	limit := s.queue.MaxPayload()
	for envelope.More = true; len(batch) > limit; batch = batch[limit:] {
		if err := s.publish(ctx, envelope, batch[:limit]); err != nil {
			return err
		}
	}
	envelope.More, envelope.Rows = false, rows
	s.rows += rows
	return s.publish(ctx, envelope, batch)
}

func (s *sender) end(ctx context.Context) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.publish(ctx, schemas.Envelope{Op: schemas.End, Table: s.node.ID, Rows: s.rows}, nil)
}

func (s *sender) publish(ctx context.Context, envelope schemas.Envelope, payload []byte) error {
	envelope.Epoch, envelope.Transfer, envelope.Sequence = s.epoch, s.transfer, s.sequence
	s.sequence++
	header, err := envelope.Seal(payload)
	if err != nil {
		return err
	}
	return s.queue.Publish(ctx, envelope.Table, bus.Message{Header: header, Payload: payload})
}
