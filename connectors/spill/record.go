package spill

import "encoding/binary"

// Record is the fields of a record. They must be taken in the order that they were put.
type Record []byte

// Put appends numbers.
func (r Record) Put(numbers ...uint64) Record {
	for _, n := range numbers {
		r = binary.AppendUvarint(r, n)
	}
	return r
}

// PutBool appends a truth value.
func (r Record) PutBool(truth bool) Record {
	if truth {
		return append(r, 1)
	}
	return append(r, 0)
}

// PutText appends a text.
func (r Record) PutText(text string) Record { return append(r.Put(uint64(len(text))), text...) }

// PutVertices appends the last field, which is a list of vertices.
func (r Record) PutVertices(vertices []uint32) Record {
	for _, v := range vertices {
		r = binary.LittleEndian.AppendUint32(r, v)
	}
	return r
}

// Take removes a number from the front.
func (r *Record) Take() uint64 {
	n, length := binary.Uvarint(*r)
	*r = (*r)[length:]
	return n
}

// TakeBool removes a truth value from the front.
func (r *Record) TakeBool() bool { return r.Take() == 1 }

// TakeText removes a text from the front.
func (r *Record) TakeText() []byte {
	length := r.Take()
	text := (*r)[:length]
	*r = (*r)[length:]
	return text
}

// AppendVertices appends what is left of the record to a list.
func (r Record) AppendVertices(vertices []uint32) []uint32 {
	for ; len(r) > 0; r = r[4:] {
		vertices = append(vertices, binary.LittleEndian.Uint32(r))
	}
	return vertices
}
