package spill

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
)

// Sorter holds records, and gives them back by key. It is not safe for concurrent use.
type Sorter struct {
	folder string
	limit  int

	records []byte   // each is its key, its length and its bytes
	order   []uint64 // a key in the high half, and the start of its record in the low half
	file    *file    // nil until the first run
	ends    []int64  // of the runs
}

const (
	headerBytes = 8
	// maxRunBytes is where a longer run saves too little to be worth its cache misses.
	maxRunBytes = 16 << 20
	// minRunBytes keeps the runs much larger than the buffers that merge them.
	minRunBytes = 64 << 10
)

// NewSorter returns a Sorter that holds about so many bytes, and the rest in a folder, or in the system's temporary one.
func NewSorter(folder string, memory int64) *Sorter {
	return &Sorter{folder: folder, limit: int(min(max(memory/2, minRunBytes), maxRunBytes))}
}

// Add copies a record in.
func (s *Sorter) Add(key uint32, record []byte) error {
	if len(s.order) > 0 && len(s.records)+8*len(s.order)+len(record) > s.limit {
		if err := s.writeRun(); err != nil {
			return err
		}
	}
	s.order = append(s.order, uint64(key)<<32|uint64(len(s.records)))
	s.records = binary.LittleEndian.AppendUint64(s.records, uint64(key)<<32|uint64(len(record)))
	s.records = append(s.records, record...)
	return nil
}

// held returns a record in memory, with its header.
func (s *Sorter) held(entry uint64) []byte {
	record := s.records[uint32(entry):]
	return record[:headerBytes+binary.LittleEndian.Uint32(record)]
}

func (s *Sorter) writeRun() (err error) {
	if s.file == nil {
		if s.file, err = create(s.folder); err != nil {
			return err
		}
	}
	slices.Sort(s.order)
	out := bufio.NewWriterSize(s.file, minRunBytes)
	for _, entry := range s.order {
		_, _ = out.Write(s.held(entry)) // Flush has the error
	}
	err = out.Flush()
	s.records, s.order, s.ends = s.records[:0], s.order[:0], append(s.ends, s.file.size)
	return err
}

// Each visits all records by key, until visit fails. A record lasts until the next. More may be added afterwards.
func (s *Sorter) Each(visit func(key uint32, record []byte) error) error {
	if s.file != nil {
		return s.merge(visit)
	}
	slices.Sort(s.order)
	for _, entry := range s.order {
		if err := visit(uint32(entry>>32), s.held(entry)[headerBytes:]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sorter) merge(visit func(key uint32, record []byte) error) error {
	if len(s.order) > 0 {
		if err := s.writeRun(); err != nil {
			return err
		}
	}
	s.records, s.order = nil, nil
	runs := make([]run, len(s.ends))
	var heap []uint64 // a run's next key in the high half, and the run in the low half
	start := int64(0)
	for i, end := range s.ends {
		section := io.NewSectionReader(s.file, start, end-start)
		runs[i] = run{Reader: bufio.NewReaderSize(section, min(max(s.limit/len(runs), 4<<10), 64<<10)), left: end - start}
		if err := runs[i].readHeader(); err != nil {
			return err
		}
		heap, start = append(heap, uint64(runs[i].key)<<32|uint64(i)), end
	}
	slices.Sort(heap)
	var record []byte
	for len(heap) > 0 {
		r := &runs[uint32(heap[0])]
		record = slices.Grow(record[:0], int(r.length))[:r.length]
		if _, err := io.ReadFull(r, record); err != nil {
			return err
		}
		if err := visit(r.key, record); err != nil {
			return err
		}
		if r.left == 0 {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		} else if err := r.readHeader(); err != nil {
			return err
		} else {
			heap[0] = uint64(r.key)<<32 | uint64(uint32(heap[0]))
		}
		siftDown(heap)
	}
	return nil
}

// run is a sorted part of the file, between the header of a record and its bytes.
type run struct {
	*bufio.Reader
	key, length uint32
	left        int64 // the bytes after this record
}

func (r *run) readHeader() error {
	header, err := r.Peek(headerBytes)
	if err != nil {
		return err
	}
	r.length, r.key = binary.LittleEndian.Uint32(header), binary.LittleEndian.Uint32(header[4:])
	r.left -= headerBytes + int64(r.length)
	_, err = r.Discard(headerBytes)
	return err
}

func siftDown(heap []uint64) {
	for at, child := 0, 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1] < heap[child] {
			child++
		}
		if heap[at] <= heap[child] {
			return
		}
		heap[at], heap[child] = heap[child], heap[at]
	}
}

// Close drops the records, after which the Sorter is as new. It may be called on nil.
func (s *Sorter) Close() {
	if s == nil {
		return
	}
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted
	}
	s.records, s.order, s.file, s.ends = nil, nil, nil, nil
}
