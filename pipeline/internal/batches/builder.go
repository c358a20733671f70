package batches

import (
	"cmp"
	"iter"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// batchBytes keeps a batch within the processor's cache and under NATS's default payload limit.
const batchBytes = 256 << 10

// Cuts yields ranges of rows that encode to about batchBytes at most, or are a single row.
func Cuts(table *schemas.Table) iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for lo, rows := 0, table.Len(); lo < rows; {
			hi := min(rows, lo+batchBytes/16)
			for hi > lo+1 && encodedSize(table, lo, hi) > batchBytes {
				hi = lo + (hi-lo)/2
			}
			if !yield(lo, hi) {
				return
			}
			lo = hi
		}
	}
}

// encodedSize takes integers at four bytes; most batches have them narrower.
func encodedSize(table *schemas.Table, lo, hi int) int {
	size := 0
	for i := range table.Columns {
		column := &table.Columns[i]
		size += 4 * (hi - lo)
		switch table.Schema.Fields[i].Kind {
		case schemas.Float:
			size += 4 * (hi - lo)
		case schemas.Vertices:
			size += 4 * int(column.Sets.Offsets[hi]-column.Sets.Offsets[lo])
		case schemas.Text:
			for _, text := range column.Texts[lo:hi] {
				size += len(text)
			}
		}
	}
	return size
}

// builder gathers small tables into full batches.
type builder struct {
	spool   *Spool
	pending *schemas.Table
	rows    Rows
	encoder schemas.Encoder
}

func (b *builder) add(table *schemas.Table) error {
	const fullRows = 4096
	if b.pending.Len() == 0 && table.Len() >= fullRows {
		return b.encode(table)
	}
	b.pending.AppendRows(table, 0, table.Len())
	if b.pending.Len() < fullRows {
		return nil
	}
	full := b.pending
	b.pending = schemas.NewTable(full.Schema)
	return b.encode(full)
}

func (b *builder) encode(table *schemas.Table) error {
	for lo, hi := range Cuts(table) {
		batch, err := b.encoder.Encode(table, lo, hi)
		if err != nil {
			return err
		}
		blob, err := b.spool.Put(slices.Clone(batch))
		if err != nil {
			return err
		}
		b.rows.Added = append(b.rows.Added, Batch{Blob: blob, Rows: hi - lo})
	}
	return nil
}

func (b *builder) finish() (Rows, error) {
	err := b.encode(b.pending)
	return b.rows, err
}

// Gather encodes the rows that keep accepts, of tables whose labels are their own. It adds the labels that
// those rows use to the dictionary.
func Gather(spool *Spool, schema schemas.Schema, labels *Dictionary, tables iter.Seq2[*schemas.Table, error], keep func(*schemas.Table, int) bool) (Rows, error) {
	builder := builder{spool: spool, pending: schemas.NewTable(schema)}
	var used []string
	for table, err := range tables {
		if err != nil {
			return Rows{}, err
		}
		kept := table.Filter(func(row int) bool { return keep(table, row) })
		for i := range kept.Columns {
			vertices := kept.Columns[i].Sets.Vertices
			used = used[:0]
			for _, v := range vertices {
				used = append(used, table.Labels[v])
			}
			labels.Intern(vertices[:0], used)
		}
		if err := cmp.Or(Normalize(kept, len(labels.Labels())), builder.add(kept)); err != nil {
			return Rows{}, err
		}
	}
	return builder.finish()
}
