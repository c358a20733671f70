package ingest

import (
	"cmp"
	"hash/maphash"
	"math"

	"github.com/joistflow/joist/connectors/spill"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

// groupParts gathers the partial rows of a poll. Past its share of memory they go to disk, sorted by the
// hash of their group's name, and come back a few groups at a time.
type groupParts struct {
	held    *groupIndex
	sorted  *spill.Sorter // if set, it has all the rows
	limit   int64
	scratch string
	seed    maphash.Seed
	record  spill.Record
	members []uint32
}

// groupShare is the memory for a groupIndex.
func groupShare(job *pipeline.Job) int64 { return cmp.Or(job.Resources.Memory, math.MaxInt64) / 6 }

func newGroupParts(job *pipeline.Job, labels *intern.Table) *groupParts {
	return &groupParts{held: newGroupIndex(labels), limit: groupShare(job), scratch: job.Scratch(), seed: maphash.MakeSeed()}
}

func (p *groupParts) empty() bool { return p.sorted == nil && len(p.held.names) == 0 }

// addPartial adds the partial rows of a table of keptInteractions.
func (p *groupParts) addPartial(kept *schemas.Table, partitioned bool) (err error) {
	for row, partial := range kept.Column("partial").Bools {
		switch {
		case !partial:
		case p.sorted != nil:
			err = p.write(groupNameAt(kept, row, partitioned), groupAt(kept, row), kept.Labels, false)
		default:
			p.held.add(groupNameAt(kept, row, partitioned), groupAt(kept, row), kept.Labels)
			if p.held.bytes > p.limit {
				err = p.spill()
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *groupParts) spill() error {
	p.sorted = spill.NewSorter(p.scratch, p.limit)
	held := *p.held
	p.held.groups, p.held.names = nil, nil
	for _, name := range held.names {
		if err := p.write(name, held.groups[name], nil, false); err != nil {
			return err
		}
	}
	return nil
}

// write puts a part on disk, with labels as groupIndex.add takes them. One that is known is of an earlier poll.
func (p *groupParts) write(name groupName, part group, labels []string, known bool) error {
	if labels != nil {
		p.members = p.members[:0]
		for _, v := range part.members {
			p.members = append(p.members, p.held.labels.Add([]byte(labels[v])))
		}
		part.members = p.members
	}
	p.record = p.record[:0].PutBool(known).PutBool(part.timed).Put(uint64(part.time), math.Float64bits(part.weight)).
		PutText(name.partition).PutText(name.name).PutVertices(part.members)
	return p.sorted.Add(uint32(maphash.Comparable(p.seed, name)), p.record)
}

// each visits the groups some at a time, with what was written of them as known.
func (p *groupParts) each(visit func(known, parts *groupIndex) error) error {
	if p.sorted == nil {
		return visit(nil, p.held)
	}
	const chunkBytes = 1 << 20
	known, parts := newGroupIndex(p.held.labels), newGroupIndex(p.held.labels)
	parts.weighedTwice = p.held.weighedTwice
	var last uint32
	err := p.sorted.Each(func(key uint32, data []byte) error {
		if key != last && known.bytes+parts.bytes > min(p.limit, chunkBytes) {
			if err := visit(known, parts); err != nil {
				return err
			}
			known.clear()
			parts.clear()
		}
		record, index := spill.Record(data), parts
		if record.TakeBool() {
			index = known
		}
		part := group{timed: record.TakeBool(), time: int64(record.Take()), weight: math.Float64frombits(record.Take())}
		name := groupName{string(record.TakeText()), string(record.TakeText())}
		p.members = record.AppendVertices(p.members[:0])
		part.members, last = p.members, key
		index.add(name, part, nil)
		return nil
	})
	if err != nil {
		return err
	}
	return visit(known, parts)
}
