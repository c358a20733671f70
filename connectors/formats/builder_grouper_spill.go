package formats

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"math"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
	"github.com/joistflow/joist/connectors/spill"
)

// spilledGroups gathers groups that do not fit in memory. One sort, by the hash of the name, brings each
// group's rows together. A second puts the groups in the order of their first rows, as they are in memory,
// since the rule for times and the messages depend on it.
type spilledGroups struct {
	parts   *spill.Sorter
	seed    maphash.Seed
	origins []string
	record  spill.Record
}

// spilledPart is a row, or several rows of one group. Its place indexes the origins.
type spilledPart struct {
	partialGroup
	ordinal        uint32 // of its first row
	scoped         bool
	partition, key []byte
	members        []uint32
	distinct       int // how many members there were when repeats were last dropped
}

// spill moves the groups to disk, where all later rows follow them.
func (g *grouper) spill(b *builder) error {
	s := &spilledGroups{parts: spill.NewSorter(b.scratch, b.share(6)), seed: maphash.MakeSeed()}
	held := *g
	*g = grouper{spilled: s, rows: g.rows}
	var part spilledPart
	return held.eachHeld(func(id int, group *wholeGroup) error {
		part.partialGroup, part.ordinal, part.scoped, part.members = group.partialGroup, uint32(id), group.scoped, group.members
		part.partition, part.key = append(part.partition[:0], group.partition...), append(part.key[:0], group.key...)
		return s.add(&part, group.origin)
	})
}

func (s *spilledGroups) addRow(b *builder, ordinal int, key []byte, line int, d details) error {
	if ordinal > limits.Members {
		return b.fail(line, errTooManyMembers)
	}
	return s.add(&spilledPart{
		partialGroup: partialGroup{time: d.time, timed: d.timed, weight: d.weight, line: line},
		ordinal:      uint32(ordinal), scoped: d.scoped, partition: []byte(d.partition), key: key, members: b.pending(),
	}, b.origin)
}

func (s *spilledGroups) add(part *spilledPart, origin string) error {
	if len(s.origins) == 0 || s.origins[len(s.origins)-1] != origin {
		s.origins = append(s.origins, origin)
	}
	part.place = uint32(len(s.origins) - 1)
	return s.write(s.parts, uint32(maphash.Bytes(s.seed, part.key)), part)
}

func (s *spilledGroups) write(to *spill.Sorter, key uint32, p *spilledPart) error {
	s.record = s.record[:0].Put(uint64(p.ordinal), uint64(p.line), uint64(p.place), uint64(p.time), math.Float64bits(p.weight)).
		PutBool(p.timed).PutBool(p.scoped).PutText(string(p.partition)).PutText(string(p.key)).PutVertices(p.members)
	if err := to.Add(key, s.record); err != nil {
		return &haltError{err}
	}
	return nil
}

// read makes p the part in a record, and reuses p's memory.
func (p *spilledPart) read(r spill.Record) {
	p.ordinal, p.line, p.place, p.time, p.weight = uint32(r.Take()), int(r.Take()), uint32(r.Take()), int64(r.Take()), math.Float64frombits(r.Take())
	p.timed, p.scoped = r.TakeBool(), r.TakeBool()
	p.partition, p.key = append(p.partition[:0], r.TakeText()...), append(p.key[:0], r.TakeText()...)
	p.members, p.distinct = r.AppendVertices(p.members[:0]), 0
}

// flush ends a row for each group.
func (s *spilledGroups) flush(b *builder) error {
	ordered := spill.NewSorter(b.scratch, b.share(6))
	defer ordered.Close()
	if err := s.joinParts(b, ordered); err != nil {
		return err
	}
	s.parts.Close()
	var part spilledPart
	var group wholeGroup
	return ordered.Each(func(_ uint32, record []byte) error {
		part.read(record)
		group = s.whole(&part)
		return b.endGroup(&group)
	})
}

func (s *spilledGroups) whole(p *spilledPart) wholeGroup {
	return wholeGroup{p.partialGroup, groupPlace{s.origins[p.place], string(p.partition), p.scoped}, string(p.key), p.members}
}

// earliestRow is the first in the input of some rows, which come in another order.
type earliestRow struct {
	count   int
	ordinal uint32
	place   uint32
	line    int
	reason  error
}

func (e *earliestRow) add(part *spilledPart, reason error) {
	if e.count == 0 || part.ordinal < e.ordinal {
		e.ordinal, e.place, e.line, e.reason = part.ordinal, part.place, part.line, reason
	}
	e.count++
}

// joinParts writes each group under the ordinal of its first row.
func (s *spilledGroups) joinParts(b *builder, ordered *spill.Sorter) error {
	var open []spilledPart // the groups with one hash
	var hash uint32
	var conflict, differs earliestRow
	endOpen := func() (err error) {
		for i := range open {
			err = cmp.Or(err, s.write(ordered, open[i].ordinal, &open[i]))
		}
		open = open[:0]
		return cmp.Or(err, b.cancelled())
	}
	err := s.parts.Each(func(key uint32, record []byte) error {
		if key != hash {
			if err := endOpen(); err != nil {
				return err
			}
		}
		hash, open = key, slices.Grow(open, 1)
		part := &open[:len(open)+1][len(open)]
		part.read(record)
		at := slices.IndexFunc(open, func(other spilledPart) bool { return string(other.key) == string(part.key) })
		if at < 0 {
			open = open[:len(open)+1]
			return nil
		}
		name := part.key
		if len(part.partition) > 0 && part.weight != 0 { // only an error shows it
			name = []byte(nameIn(string(name)))
		}
		timesDiffer, err := open[at].join(name, part.time, part.timed, part.weight)
		if err != nil {
			conflict.add(part, err)
		} else if timesDiffer {
			differs.add(part, nil)
		}
		open[at].addMembers(part.members)
		return nil
	})
	if err != nil {
		return fmt.Errorf("%s: %w", b.origin, err)
	}
	if conflict.count > 0 {
		b.origin = s.origins[conflict.place]
		return b.fail(conflict.line, conflict.reason)
	}
	for range differs.count {
		b.origin = s.origins[differs.place]
		b.warn(differs.line, timesDifferNotice)
	}
	return endOpen()
}

// addMembers drops repeats now and then, so that a group takes no more memory than its labels do.
func (p *spilledPart) addMembers(members []uint32) {
	p.members = append(p.members, members...)
	if len(p.members) > 2*p.distinct+1024 {
		slices.Sort(p.members)
		p.members = slices.Compact(p.members)
		p.distinct = len(p.members)
	}
}
