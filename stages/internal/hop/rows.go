package hop

import "math/bits"

// blockWords is the 512 bits that the vector routine takes at once. Rows are whole blocks.
const blockWords = 8

func rowWords(vertices int) int { return (vertices/(64*blockWords) + 1) * blockWords }

// portableShrink makes row the union of the sources' rows, which it is known to hold, and returns
// its number of bits. Part of a row is done as soon as all of its old bits have been met again.
func portableShrink(row, rows []uint64, sources []uint32) (size int) {
	for at := 0; at < len(row); at += 4 {
		old := (*[4]uint64)(row[at:])
		a, b, c, d := old[0], old[1], old[2], old[3] // the bits not met yet
		for _, source := range sources {
			if a|b|c|d == 0 {
				break
			}
			words := (*[4]uint64)(rows[int(source)*len(row)+at:])
			a, b, c, d = a&^words[0], b&^words[1], c&^words[2], d&^words[3]
		}
		for i, lost := range [4]uint64{a, b, c, d} {
			old[i] &^= lost
			size += bits.OnesCount64(old[i])
		}
	}
	return size
}
