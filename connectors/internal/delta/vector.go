package delta

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/google/uuid"
)

const (
	vectorFileVersion = 1
	// vectorMagic starts a 64-bit Roaring bitmap in the portable format.
	vectorMagic = 1681511377
	z85Digits   = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
)

// Vector says where to find a deletion vector: the positions of those rows of a data file that are not
// in the table.
type Vector struct {
	Storage     string `json:"storageType" parquet:"storageType"` // "u" for a file that is named after a UUID
	Location    string `json:"pathOrInlineDv" parquet:"pathOrInlineDv"`
	Offset      int32  `json:"offset,omitempty" parquet:"offset,optional"`
	Bytes       int32  `json:"sizeInBytes" parquet:"sizeInBytes"`
	Cardinality int64  `json:"cardinality" parquet:"cardinality"`
}

func (v *Vector) equal(other *Vector) bool {
	return v == other || v != nil && other != nil && *v == *other
}

// Describes reports whether the vector has as many rows and bytes as a bitmap.
func (v *Vector) Describes(rows *roaring64.Bitmap) bool {
	if v == nil {
		return rows.IsEmpty()
	}
	return uint64(v.Cardinality) == rows.GetCardinality() && uint64(v.Bytes) == 4+rows.GetSerializedSizeInBytes()
}

// VectorFile builds a file of deletion vectors. It belongs in the table's own folder, since some engines
// find it in no other.
type VectorFile struct {
	ID       uuid.UUID
	Contents []byte
}

// VectorFileName is the name of the file with that id.
func VectorFileName(id uuid.UUID) string { return "deletion_vector_" + id.String() + ".bin" }

// Append adds the positions of a data file's masked rows.
func (f *VectorFile) Append(rows *roaring64.Bitmap) (*Vector, error) {
	bitmap, err := rows.ToBytes()
	if err != nil {
		return nil, err
	}
	if f.Contents == nil {
		f.Contents = []byte{vectorFileVersion}
	}
	data := append(binary.LittleEndian.AppendUint32(nil, vectorMagic), bitmap...)
	vector := f.vector(len(f.Contents), len(data), rows.GetCardinality())
	f.Contents = append(binary.BigEndian.AppendUint32(f.Contents, uint32(len(data))), data...)
	f.Contents = binary.BigEndian.AppendUint32(f.Contents, crc32.ChecksumIEEE(data))
	return vector, nil
}

// Unreadable returns a vector that is too short to be one, so that a reader of its data file fails.
func (f *VectorFile) Unreadable() *Vector { return f.vector(1, 1, 1) }

func (f *VectorFile) vector(offset, size int, rows uint64) *Vector {
	return &Vector{Storage: "u", Location: z85(f.ID[:]), Offset: int32(offset), Bytes: int32(size), Cardinality: int64(rows)}
}

// z85 writes each four bytes as five digits in base 85, as ZeroMQ's specification 32 does.
func z85(data []byte) string {
	text := make([]byte, len(data)/4*5)
	for group := range len(data) / 4 {
		value := binary.BigEndian.Uint32(data[4*group:])
		for digit := 4; digit >= 0; digit-- {
			text[5*group+digit] = z85Digits[value%85]
			value /= 85
		}
	}
	return string(text)
}
