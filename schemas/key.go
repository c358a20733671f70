package schemas

import (
	"encoding/binary"
	"math"
)

// AppendKey appends bytes that are equal for two rows exactly when all their values are.
func (t *Table) AppendKey(key []byte, row int) []byte {
	for i := range t.Columns {
		column := &t.Columns[i]
		if column.IsNull(row) {
			key = append(key, 0)
			continue
		}
		key = append(key, 1)
		switch {
		case len(column.Ints) > 0:
			key = binary.LittleEndian.AppendUint64(key, uint64(column.Ints[row]))
		case len(column.Floats) > 0:
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(column.Floats[row]))
		case len(column.Texts) > 0:
			key = append(binary.LittleEndian.AppendUint32(key, uint32(len(column.Texts[row]))), column.Texts[row]...)
		case len(column.Bools) > 0:
			if column.Bools[row] {
				key[len(key)-1] = 2
			}
		default:
			set := column.Sets.At(row)
			key = binary.LittleEndian.AppendUint32(key, uint32(len(set)))
			for _, v := range set {
				key = binary.LittleEndian.AppendUint32(key, v)
			}
		}
	}
	return key
}
