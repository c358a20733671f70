package arrowread

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

var errTruncated = errors.New("the Arrow data is cut short or damaged")

// The positions of fields in Arrow's FlatBuffers tables, and the kinds of message.
const (
	messageKind, messageHeader, messageBodyLength, messageMetadata = 1, 2, 3, 4
	schemaFields, schemaMetadata                                   = 1, 2
	fieldName, fieldChildren, fieldMetadata                        = 0, 5, 6
	footerSchema, footerDictionaries, footerBatches                = 1, 2, 3
	dictionaryBatch, batchVariadicCounts                           = 1, 4

	schemaMessage, dictionaryMessage, batchMessage = 1, 2, 3
)

// flatTable is a FlatBuffers table.
type flatTable struct {
	data []byte
	at   int
}

func flatRoot(data []byte) flatTable { return flatTable{data: slices.Clip(data)}.follow(0) }

func (t flatTable) uint32(at int) int { return int(binary.LittleEndian.Uint32(t.data[at:])) }

// follow returns what the offset at a position points to.
func (t flatTable) follow(at int) flatTable { return flatTable{t.data, at + t.uint32(at)} }

// field returns the position of a field, or zero if it is absent.
func (t flatTable) field(index int) int {
	vtable := t.data[t.at-int(int32(t.uint32(t.at))):]
	if entry := 4 + 2*index; entry < int(binary.LittleEndian.Uint16(vtable)) {
		if offset := int(binary.LittleEndian.Uint16(vtable[entry:])); offset != 0 {
			return t.at + offset
		}
	}
	return 0
}

func (t flatTable) table(index int) flatTable {
	if t.field(index) == 0 {
		panic(errTruncated)
	}
	return t.follow(t.field(index))
}

// vector returns the position and the number of a field's items, having checked that they are there.
func (t flatTable) vector(index, itemSize int) (at, count int) {
	if t.field(index) == 0 {
		return 0, 0
	}
	at = t.table(index).at
	count = t.uint32(at)
	if count > (len(t.data)-at-4)/itemSize {
		panic(errTruncated)
	}
	return at + 4, count
}

// checkMetadata checks every message's metadata, and counts the record batches.
func checkMetadata(data []byte) (batches int, err error) {
	if !bytes.HasPrefix(data, []byte(fileMagic)) {
		for rest := data; len(rest) > 0 && !bytes.HasPrefix(rest, []byte(continuation+"\x00\x00\x00\x00")); {
			kind, length := checkMessage(rest)
			rest = rest[length:]
			if kind == batchMessage {
				batches++
			}
		}
		return batches, nil
	}
	end := len(data) - len(fileMagic) - 4
	if end < 8 || string(data[end+4:]) != fileMagic {
		return 0, errTruncated
	}
	footer := flatRoot(data[end-int(binary.LittleEndian.Uint32(data[end:])) : end])
	checkSchema(footer.table(footerSchema))
	for _, list := range []int{footerDictionaries, footerBatches} {
		const blockSize = 24 // an offset, a metadata length and a body length
		at, count := footer.vector(list, blockSize)
		for block := range slices.Chunk(footer.data[at:at+count*blockSize], blockSize) {
			checkMessage(data[binary.LittleEndian.Uint64(block):])
		}
		batches = count
	}
	return batches, nil
}

func checkMessage(data []byte) (kind byte, length int) {
	if !bytes.HasPrefix(data, []byte(continuation)) {
		panic(errTruncated)
	}
	// The marker is followed by the length of the metadata, the metadata, and the body.
	data = slices.Clip(data)
	end := 8 + int(binary.LittleEndian.Uint32(data[4:]))
	rest, metadata := data[end:], data[8:end]
	message := flatRoot(metadata)
	body := uint64(0)
	if at := message.field(messageBodyLength); at != 0 {
		body = binary.LittleEndian.Uint64(metadata[at:])
	}
	if body > uint64(len(rest)) || message.field(messageKind) == 0 {
		panic(errTruncated)
	}
	message.vector(messageMetadata, 4)
	header := message.table(messageHeader)
	kind = metadata[message.field(messageKind)]
	switch kind {
	case schemaMessage:
		checkSchema(header)
	case dictionaryMessage:
		header = header.table(dictionaryBatch)
		fallthrough
	case batchMessage:
		at, count := header.vector(batchVariadicCounts, 8)
		for i := range count {
			if binary.LittleEndian.Uint64(metadata[at+8*i:]) > uint64(len(metadata)) {
				panic(errTruncated)
			}
		}
	default:
		panic(errTruncated)
	}
	return kind, len(data) - len(rest) + int(body)
}

func checkSchema(schema flatTable) {
	schema.vector(schemaMetadata, 4)
	// Fields may share their children, so it is the walk that is bounded, not the bytes.
	budget := 2 * len(schema.data)
	var checkFields func(parent flatTable, index, depth int)
	checkFields = func(parent flatTable, index, depth int) {
		at, count := parent.vector(index, 4)
		for i := range count {
			field := parent.follow(at + 4*i)
			_, nameLength := field.vector(fieldName, 1)
			_, pairs := field.vector(fieldMetadata, 4)
			const deepest = 64
			budget -= 4 + nameLength/16 + pairs
			if budget < 0 || depth > deepest {
				panic(errTruncated)
			}
			checkFields(field, fieldChildren, depth+1)
		}
	}
	checkFields(schema, schemaFields, 0)
}
