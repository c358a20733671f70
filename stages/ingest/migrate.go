package ingest

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/spill"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// migration begins the history of a source that has committed rows without one. The input that still
// exists is read again, which gives its rows their origins. The old table's other rows are of input
// that is gone, and join the history as they are.
type migration struct {
	// membersOnly is set if the options have changed too, so that a row may have another time or weight now.
	membersOnly bool
	reread      map[uint64]int // how many rows of the old table, by their hash, have been read again
	revised     bool           // the first release may have read some of those in another way
}

func newMigration(reconfigured bool) *migration {
	return &migration{membersOnly: reconfigured, reread: map[uint64]int{}}
}

// count counts the rows of a batch that was read again.
func (m *migration) count(job *pipeline.Job, batch formats.Batch) error {
	m.revised = m.revised || batch.Revised
	table := batch.Rows.Table()
	for row := range table.Len() {
		m.reread[m.hash(table, row)]++
	}
	return m.checkFits(job)
}

func (m *migration) checkFits(job *pipeline.Job) error {
	const entryBytes = 80 // twice its size, which leaves room for the labels
	return checkFits(job, entryBytes*int64(len(m.reread)), "to begin a history without some of its input, a count of each row")
}

// rowLog passes a read's rows on, and notes the hash and the origin of each. It shows only afterwards
// whether they must be counted.
type rowLog struct {
	formats.Sink
	m      *migration
	job    *pipeline.Job
	hashes *spill.Sorter
}

func (m *migration) log(job *pipeline.Job, sink formats.Sink) *rowLog {
	return &rowLog{Sink: sink, m: m, job: job, hashes: spill.NewSorter(job.Scratch(), groupShare(job)/2)}
}

func (l *rowLog) Begin(attempt formats.Attempt) error {
	l.hashes.Close()
	return l.Sink.Begin(attempt)
}

func (l *rowLog) Write(batch formats.Batch) error {
	table, row := batch.Rows.Table(), 0
	for _, span := range batch.Spans {
		record := spill.Record{}.Put(uint64(span.Origin))
		for range span.Rows {
			record, row = record.Put(l.m.hash(table, row)), row+1
		}
		if err := l.hashes.Add(0, record); err != nil {
			return err
		}
	}
	return l.Sink.Write(batch)
}

// count adds the change to the counts of the rows whose origins are wanted.
func (l *rowLog) count(change int, wanted func(origin int64) bool) error {
	return l.hashes.Each(func(_ uint32, data []byte) error {
		record := spill.Record(data)
		for counts := wanted(int64(record.Take())); counts && len(record) > 0; {
			l.m.reread[record.Take()] += change
		}
		return l.m.checkFits(l.job)
	})
}

// hasSecondReading reports, after adopt, whether some input gave other rows than it has in the old
// table. Those old rows were taken for input that is gone, so it would count twice.
func (m *migration) hasSecondReading() bool {
	for _, unmatched := range m.reread {
		if unmatched > 0 {
			return m.revised && !m.membersOnly
		}
	}
	return false
}

// hash does not depend on the numbers or the order of a row's members.
func (m *migration) hash(table *schemas.Table, row int) uint64 {
	var members uint64
	for _, v := range table.Column("members").Sets.At(row) {
		members += xxh3.HashString(table.Labels[v])
	}
	if m.membersOnly {
		return members
	}
	key := binary.LittleEndian.AppendUint64(nil, uint64(table.Column("time").Ints[row]))
	key = binary.LittleEndian.AppendUint64(key, math.Float64bits(table.Column("weight").Floats[row]))
	if partitions := table.Column(stageutil.PartitionColumn); partitions != nil {
		key = binary.LittleEndian.AppendUint64(key, xxh3.HashString(partitions.Texts[row]))
	}
	return xxh3.HashSeed(append(key, table.Column("group").Texts[row]...), members)
}

// adopt emits the old rows that were not read again, and the old rejects that stays accepts. It returns
// the number of those rows.
func (m *migration) adopt(ctx context.Context, w *writer, from place, partial bool, stays func(source string, line int64) bool) (rows int, err error) {
	notReread := func(batch *schemas.Table, row int) bool {
		hash := m.hash(batch, row)
		if m.reread[hash] <= 0 {
			return true
		}
		m.reread[hash]--
		return false
	}
	for batch, err := range filtered(w.request.Stored.Rows(ctx, w.schema()), notReread) {
		if errors.Is(err, schemas.ErrDamaged) {
			w.job.Noticef("%v; the rows that %s no longer holds were not in a history yet, and are lost", err, from.input)
			return rows, nil
		} else if err != nil {
			return 0, err
		}
		origins := make([]schemas.Column, originFields)
		for row := range batch.Len() {
			appendPlace(origins, 1, from, partial && !batch.Column("group").IsNull(row))
		}
		rows += batch.Len()
		columns := slices.Concat(withPartition(batch), origins)
		if err := w.reemit(ctx, &schemas.Table{Schema: keptInteractions(), Columns: columns, Labels: batch.Labels}); err != nil {
			return 0, err
		}
	}
	if rows > 0 {
		w.keepHints()
	}
	return rows, adoptRejects(ctx, w, from, stays)
}

func adoptRejects(ctx context.Context, w *writer, from place, stays func(source string, line int64) bool) error {
	wanted := func(batch *schemas.Table, row int) bool {
		return stays(batch.Column("source").Texts[row], batch.Column("line").Ints[row])
	}
	for batch, err := range filtered(w.request.Stored.Rows(ctx, schemas.Rejects()), wanted) {
		if err != nil {
			return err
		}
		origins := make([]schemas.Column, originFields)
		appendPlace(origins, batch.Len(), from, false)
		if err := w.emitRejects(ctx, &schemas.Table{Schema: keptRejects(), Columns: slices.Concat(batch.Columns, origins)}); err != nil {
			return err
		}
	}
	return nil
}
