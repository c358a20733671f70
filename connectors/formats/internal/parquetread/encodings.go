package parquetread

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

func errEncoding(encoding format.Encoding) error {
	return fmt.Errorf("the Parquet encoding %s cannot be read here; write the file with default settings", encoding)
}

// decodeValues decodes count values of a column's type.
func decodeValues(data []byte, encoding format.Encoding, element *format.SchemaElement, count int) (v valueList, err error) {
	data = slices.Clip(data)
	kind := element.Type.V
	width := map[format.Type]int{format.Int32: 4, format.Float: 4, format.Int64: 8, format.Double: 8, format.Int96: 12}[kind]
	if kind == format.FixedLenByteArray {
		width = int(element.TypeLength.V)
	}
	isText := kind == format.ByteArray || kind == format.FixedLenByteArray
	switch {
	case encoding == format.DeltaBinaryPacked && (kind == format.Int32 || kind == format.Int64):
		v.numbers, _ = decodeDeltas(data, count)
	case encoding == format.DeltaLengthByteArray && isText:
		v.texts = decodeTexts(data, count)
	case encoding == format.DeltaByteArray && isText:
		shared, rest := decodeDeltas(data, count)
		v.texts = decodeTexts(rest, count)
		total := 0
		for i := 1; i < count; i++ {
			v.texts[i] = slices.Concat(slices.Clip(v.texts[i-1])[:shared[i]], v.texts[i])
			total += len(v.texts[i])
			if int64(total) > limits.Unpacked(len(data)) {
				return v, limits.ErrUnpacked
			}
		}
	case encoding == format.RLE && kind == format.Boolean:
		for _, bit := range decodeRuns(data[4:], 1, count) {
			v.numbers = append(v.numbers, int64(bit))
		}
	case encoding != format.Plain && (encoding != format.ByteStreamSplit || width == 0):
		return v, errEncoding(encoding)
	case count > 8*len(data) || width*count > len(data):
		return v, errDamaged
	case kind == format.Boolean:
		for i := range count {
			v.numbers = append(v.numbers, int64(bitsAt(data, i, 1)))
		}
	case kind == format.ByteArray:
		v.texts = make([][]byte, min(count, len(data)/4))
		for i := range count {
			v.texts[i], data = cutPrefixed(data)
		}
	default:
		if encoding == format.ByteStreamSplit {
			data = interleave(data, width, count)
		}
		v = decodeFixed(data, width, count, isText || kind == format.Int96)
	}
	return v, nil
}

func decodeFixed(data []byte, width, count int, asBytes bool) (v valueList) {
	if asBytes {
		v.texts = slices.Collect(slices.Chunk(data[:width*count], width))
		return v
	}
	v.numbers = make([]int64, count)
	for i := range v.numbers {
		v.numbers[i] = int64(bitsAt(data, 8*width*i, 8*width))
	}
	return v
}

// interleave undoes the encoding that stores all first bytes, then all second bytes, and so on.
func interleave(data []byte, width, count int) []byte {
	values := make([]byte, width*count)
	for i := range values {
		values[i] = data[i%width*count+i/width]
	}
	return values
}

// bitsAt returns up to 64 bits from a position, the lowest first.
func bitsAt(data []byte, position, width int) uint64 {
	at, shift := position/8, position%8
	var value uint64
	if at+8 <= len(data) && shift+width <= 64 {
		value = binary.LittleEndian.Uint64(data[at:]) >> shift
	} else if width > 0 {
		value = uint64(data[at]) >> shift
		for have := 8 - shift; have < width; have += 8 {
			at++
			value |= uint64(data[at]) << have
		}
	}
	return value & (1<<width - 1)
}

func cutUvarint(data []byte) (uint64, []byte) {
	value, length := binary.Uvarint(data)
	if length <= 0 {
		panic(errDamaged)
	}
	return value, data[length:]
}

func cutVarint(data []byte) (int64, []byte) {
	zigzag, rest := cutUvarint(data)
	return int64(zigzag>>1) ^ -int64(zigzag&1), rest
}

// decodeRuns decodes the mix of repeated and bit-packed runs that holds levels and indexes.
func decodeRuns(data []byte, width, count int) []uint32 {
	values := make([]uint32, 0, count)
	for len(values) < count {
		var header uint64
		header, data = cutUvarint(data)
		length := int(min(header>>1, uint64(count)))
		if header&1 == 0 {
			value := uint32(bitsAt(data, 0, width))
			for range min(length, count-len(values)) {
				values = append(values, value)
			}
			data = data[(width+7)/8:]
			continue
		}
		for i := range min(8*length, count-len(values)) {
			values = append(values, uint32(bitsAt(data, i*width, width)))
		}
		data = data[min(length*width, len(data)):]
	}
	return values
}

// decodeDeltas decodes DELTA_BINARY_PACKED. Sums wrap around, so the low half of a 64-bit sum is
// right for a 32-bit column whichever width its writer took the differences in.
func decodeDeltas(data []byte, count int) (values []int64, rest []byte) {
	blockSize, data := cutUvarint(data)
	miniblocks, data := cutUvarint(data)
	total, data := cutUvarint(data)
	value, data := cutVarint(data)
	const largestBlock = 1 << 20
	if total < uint64(count) || blockSize > largestBlock || blockSize < miniblocks {
		panic(errDamaged)
	}
	perMiniblock := int(blockSize / miniblocks)
	values = append(make([]int64, 0, count), value)
	for len(values) < count {
		var least int64
		least, data = cutVarint(data)
		widths := data[:miniblocks]
		data = data[miniblocks:]
		for _, width := range widths {
			if len(values) == count {
				break
			}
			for i := range min(perMiniblock, count-len(values)) {
				value += least + int64(bitsAt(data, i*int(width), int(width)))
				values = append(values, value)
			}
			data = data[min(perMiniblock*int(width)/8, len(data)):]
		}
	}
	return values, data
}

// decodeTexts decodes DELTA_LENGTH_BYTE_ARRAY.
func decodeTexts(data []byte, count int) [][]byte {
	lengths, data := decodeDeltas(data, count)
	texts := make([][]byte, count)
	for i := range texts {
		length := int32(lengths[i])
		texts[i], data = data[:length:length], data[length:]
	}
	return texts
}
