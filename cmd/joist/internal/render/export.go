package render

import (
	"bufio"
	"context"
	"fmt"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// FormatError says that a table cannot be written in the format that was asked for.
type FormatError struct{ error }

func formatErrorf(format string, args ...any) error { return FormatError{fmt.Errorf(format, args...)} }

// Export writes a lake's table of vertex sets for other network tools. It checks for errors in writing
// when it flushes its buffer, after each batch.
type Export struct {
	From  *lake.Lake
	Table lake.Table
	Limit int64 // zero for every row
}

// each visits the rows that keep accepts, up to the limit, numbered from 1. It stops once out has failed.
func (e Export) each(ctx context.Context, out *bufio.Writer, keep func(*schemas.Table, int) bool, visit func(batch *schemas.Table, row int, number int64)) error {
	var number int64
	for batch, err := range e.From.Read(ctx, e.Table) {
		if err != nil {
			return err
		}
		for row := range batch.Len() {
			if keep != nil && !keep(batch, row) {
				continue
			}
			number++
			visit(batch, row, number)
			if number == e.Limit {
				return nil
			}
		}
		if err := out.Flush(); err != nil {
			return err
		}
	}
	return nil
}
