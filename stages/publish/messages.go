package publish

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/joistflow/joist/schemas"
)

const (
	// targetBytes keeps messages small enough for a subscriber's default buffers. Only one row by itself
	// may take more.
	targetBytes = 256 << 10
	maxRows     = 8192
)

// format is a way to write rows as a message.
type format struct {
	contentType string
	encode      func(*schemas.Table) ([]byte, error)
}

func jsonFormat() format {
	return format{contentType: "application/jsonl", encode: func(rows *schemas.Table) (lines []byte, err error) {
		for row := range rows.Len() {
			lines = append(rows.AppendJSON(lines, row), '\n')
		}
		return lines, nil
	}}
}

func arrowFormat() format {
	return format{contentType: "application/vnd.apache.arrow.stream", encode: func(rows *schemas.Table) ([]byte, error) {
		var payload bytes.Buffer
		batch := rows.Arrow()
		writer := ipc.NewWriter(&payload, ipc.WithSchema(batch.Schema()))
		err := errors.Join(writer.Write(batch), writer.Close())
		return payload.Bytes(), err
	}}
}

// cutter cuts a step's changes into messages. Only the last can be empty, and only if it is the only one.
type cutter struct {
	format     format
	maxPayload int
	send       func(payload []byte, rows int, last bool) error

	epoch, skip int64
	pending     *schemas.Table
	rows        int // how many are likely to fill a message
}

func newCutter(format format, s *step, maxPayload int, send func(payload []byte, rows int, last bool) error) *cutter {
	return &cutter{
		format: format, maxPayload: maxPayload, send: send, epoch: s.epoch, skip: s.skip,
		pending: schemas.NewTable(s.after.Schema.With(addedFields()...)), rows: maxRows,
	}
}

// add takes a batch of lake.Lake.Changes.
func (c *cutter) add(batch *schemas.Table) error {
	skipped := min(c.skip, int64(batch.Len()))
	c.skip -= skipped
	batch.Columns = append(batch.Columns, schemas.Column{Ints: slices.Repeat([]int64{c.epoch}, batch.Len())})
	c.pending.Labels = batch.Labels
	c.pending.AppendRows(batch, int(skipped), batch.Len())
	lo := 0
	for c.pending.Len()-lo > c.rows { // a row stays, for the last message
		rows, err := c.sendFrom(lo, false)
		if err != nil {
			return err
		}
		lo += rows
	}
	if lo > 0 {
		c.pending = c.slice(lo, c.pending.Len())
	}
	return nil
}

func (c *cutter) finish() error {
	for lo := 0; ; {
		rows, err := c.sendFrom(lo, true)
		lo += rows
		if err != nil || lo == c.pending.Len() {
			return err
		}
	}
}

// sendFrom sends one message of the pending rows from lo on, and returns how many it took.
func (c *cutter) sendFrom(lo int, complete bool) (rows int, err error) {
	target := min(targetBytes, c.maxPayload)
	for {
		rows = min(c.rows, c.pending.Len()-lo)
		message := c.slice(lo, lo+rows)
		payload, err := c.format.encode(message)
		if err != nil {
			return 0, err
		}
		// Aiming a tenth short makes it likely that the next try fits.
		c.rows = min(max(int(0.9*float64(rows)*float64(target)/float64(len(payload)+1)), 1), maxRows)
		switch {
		case len(payload) > target && rows > 1:
			continue
		case len(payload) > c.maxPayload:
			return 0, fmt.Errorf("a row of epoch %d takes %d bytes, and a message has room for %d; raise the server's max_payload, or the stream's max_msg_size",
				c.epoch, len(payload), max(c.maxPayload, 0))
		}
		return rows, c.send(payload, rows, complete && lo+rows == c.pending.Len())
	}
}

func (c *cutter) slice(lo, hi int) *schemas.Table {
	table := schemas.NewTable(c.pending.Schema)
	table.Labels = c.pending.Labels
	table.AppendRows(c.pending, lo, hi)
	return table
}
