package formats

import (
	"encoding/binary"
	"errors"
	"slices"
)

// Arrow's reader allocates by the counts in a file's metadata before it looks at what they count,
// and running out of memory cannot be recovered from. So the counts are checked here first. An
// index out of range panics, and guarded makes that an error.

var errArrowCut = errors.New("the Arrow data is cut short or damaged")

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
		panic(errArrowCut)
	}
	return t.follow(t.field(index))
}

// vector returns the position and the number of a field's items, having checked that they are there.
func (t flatTable) vector(index, itemSize int) (at, count int) {
	if t.field(index) == 0 {
		return 0, 0
	}
	at = t.table(index).at
	if count = t.uint32(at); count > (len(t.data)-at-4)/itemSize {
		panic(errArrowCut)
	}
	return at + 4, count
}

// checkArrow checks every message's metadata, and counts the record batches.
func checkArrow(data []byte) (batches int, err error) {
	if !hasPrefix(data, arrowFileMagic) {
		for rest := data; len(rest) > 0 && !hasPrefix(rest, arrowContinuation+"\x00\x00\x00\x00"); {
			kind, length := checkArrowMessage(rest)
			if rest = rest[length:]; kind == batchMessage {
				batches++
			}
		}
		return batches, nil
	}
	end := len(data) - len(arrowFileMagic) - 4
	if end < 8 || string(data[end+4:]) != arrowFileMagic {
		return 0, errArrowCut
	}
	footer := flatRoot(data[end-int(binary.LittleEndian.Uint32(data[end:])) : end])
	checkArrowSchema(footer.table(footerSchema))
	for _, list := range []int{footerDictionaries, footerBatches} {
		const blockSize = 24 // an offset, a metadata length and a body length
		at, count := footer.vector(list, blockSize)
		for block := range slices.Chunk(footer.data[at:at+count*blockSize], blockSize) {
			checkArrowMessage(data[binary.LittleEndian.Uint64(block):])
		}
		batches = count
	}
	return batches, nil
}

func checkArrowMessage(data []byte) (kind byte, length int) {
	if !hasPrefix(data, arrowContinuation) {
		panic(errArrowCut)
	}
	metadata, rest := cutPrefixed(slices.Clip(data[4:]))
	message := flatRoot(metadata)
	body := uint64(0)
	if at := message.field(messageBodyLength); at != 0 {
		body = binary.LittleEndian.Uint64(metadata[at:])
	}
	if body > uint64(len(rest)) || message.field(messageKind) == 0 {
		panic(errArrowCut)
	}
	message.vector(messageMetadata, 4)
	header := message.table(messageHeader)
	switch kind = metadata[message.field(messageKind)]; kind {
	case schemaMessage:
		checkArrowSchema(header)
	case dictionaryMessage:
		header = header.table(dictionaryBatch)
		fallthrough
	case batchMessage:
		at, count := header.vector(batchVariadicCounts, 8)
		for i := range count {
			if binary.LittleEndian.Uint64(metadata[at+8*i:]) > uint64(len(metadata)) {
				panic(errArrowCut)
			}
		}
	default:
		panic(errArrowCut)
	}
	return kind, len(data) - len(rest) + int(body)
}

func checkArrowSchema(schema flatTable) {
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
			if budget -= 4 + nameLength/16 + pairs; budget < 0 || depth > deepest {
				panic(errArrowCut)
			}
			checkFields(field, fieldChildren, depth+1)
		}
	}
	checkFields(schema, schemaFields, 0)
}
