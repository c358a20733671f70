package delta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"path"
	"strings"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/google/uuid"
)

var errBadVector = errors.New("its deletion vector is damaged")

// Rows returns the positions that a vector masks; nil masks none. It gets the bytes of a file in the
// table's folder from read.
func (v *Vector) Rows(read func(name string, offset, length int64) ([]byte, error)) (*roaring64.Bitmap, error) {
	const idDigits, frame = 20, 4 // a size comes before the bitmap, and a checksum after it
	switch {
	case v == nil:
		return roaring64.New(), nil
	case v.Storage == "p":
		return nil, errors.New("its deletion vector has an absolute path, as in a shallow clone, which Joist does not follow; make a deep clone")
	case v.Storage == "i":
		data := fromZ85(v.Location)
		return v.decode(data[:min(len(data), int(max(v.Bytes, 0)))])
	case v.Storage != "u" || len(v.Location) < idDigits || v.Bytes < 0:
		return nil, errBadVector
	}
	folder := v.Location[:len(v.Location)-idDigits]
	id, err := uuid.FromBytes(fromZ85(v.Location[len(folder):]))
	if err != nil {
		return nil, errBadVector
	}
	framed, err := read(path.Join(folder, VectorFileName(id)), int64(max(v.Offset, 1)), int64(v.Bytes)+2*frame)
	if err != nil {
		return nil, fmt.Errorf("its deletion vector: %w", err)
	}
	data := framed[frame : len(framed)-frame]
	if binary.BigEndian.Uint32(framed[len(framed)-frame:]) != crc32.ChecksumIEEE(data) {
		return nil, errBadVector
	}
	return v.decode(data)
}

func (v *Vector) decode(data []byte) (rows *roaring64.Bitmap, err error) {
	defer func() {
		if recover() != nil { // the library can panic on a damaged bitmap
			rows, err = nil, errBadVector
		}
	}()
	// The library allocates by the count that follows the magic number.
	if len(data) < 12 || binary.LittleEndian.Uint32(data) != vectorMagic || binary.LittleEndian.Uint64(data[4:]) > uint64(len(data)) {
		return nil, errBadVector
	}
	rows = roaring64.New()
	if rows.UnmarshalBinary(data[4:]) != nil || rows.GetCardinality() != uint64(v.Cardinality) {
		return nil, errBadVector
	}
	return rows, nil
}

// fromZ85 undoes z85. It returns nothing if the text has another digit.
func fromZ85(text string) (data []byte) {
	for ; len(text) >= 5; text = text[5:] {
		var value uint32
		for i := range 5 {
			digit := strings.IndexByte(z85Digits, text[i])
			if digit < 0 {
				return nil
			}
			value = 85*value + uint32(digit)
		}
		data = binary.BigEndian.AppendUint32(data, value)
	}
	return data
}
