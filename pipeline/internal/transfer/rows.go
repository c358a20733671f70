package transfer

import (
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// Rows is a job's rows: by table, and then by the value of the partition column that it adds.
type Rows map[string]map[int64]batches.Rows

// Add takes the batch of a message.
func (r Rows) Add(m schemas.Envelope, payload batches.Blob) {
	var partition int64
	if m.Partition != nil {
		partition = *m.Partition
	}
	if r[m.Table] == nil {
		r[m.Table] = map[int64]batches.Rows{}
	}
	rows, batch := r[m.Table][partition], batches.Batch{Blob: payload, Rows: m.Rows}
	if m.Op == schemas.Remove {
		rows.Removed = append(rows.Removed, batch)
	} else {
		rows.Added = append(rows.Added, batch)
	}
	r[m.Table][partition] = rows
}

// Merge adds the other's rows.
func (r Rows) Merge(other Rows) {
	for table, parts := range other {
		if r[table] == nil {
			r[table] = map[int64]batches.Rows{}
		}
		for partition, rows := range parts {
			r[table][partition] = batches.Union(r[table][partition], rows)
		}
	}
}

// Added is the number of rows added to all tables.
func (r Rows) Added() int {
	total := 0
	for _, parts := range r {
		for _, rows := range parts {
			total += batches.Rows{Added: rows.Added}.Len()
		}
	}
	return total
}
