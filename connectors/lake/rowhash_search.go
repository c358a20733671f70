package lake

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"math/bits"
)

// hashSearch finds the rows that have one of some hashes.
type hashSearch struct {
	wanted map[rowHash]int
	filter []uint64 // one bit, which stays in the cache, rules out most rows
}

type hashedRow struct {
	hash rowHash
	row  uint64
}

func newHashSearch(wanted map[rowHash]int) hashSearch {
	s := hashSearch{wanted: wanted, filter: make([]uint64, 1<<bits.Len(uint(len(wanted))))}
	for hash := range wanted {
		word, mask := s.bit(hash.high)
		*word |= mask
	}
	return s
}

func (s hashSearch) bit(high uint64) (word *uint64, mask uint64) {
	return &s.filter[high>>6&uint64(len(s.filter)-1)], 1 << (high & 63)
}

// appendMatches takes the hashes of the rows from the first on.
func (s hashSearch) appendMatches(found []hashedRow, hashes []byte, first uint64) []hashedRow {
	for row := first; len(hashes) >= hashBytes; row, hashes = row+1, hashes[hashBytes:] {
		if word, mask := s.bit(binary.LittleEndian.Uint64(hashes)); *word&mask == 0 {
			continue
		}
		if hash, _ := hashAt(hashes, 0); s.wanted[hash] > 0 {
			found = append(found, hashedRow{hash, row})
		}
	}
	return found
}

// inStored searches a file of hashes and checks it, in one pass that holds little of it.
func (s hashSearch) inStored(ctx context.Context, from *Lake, stored File) (found []hashedRow, err error) {
	const chunkBytes = hashBytes << 16
	file, err := from.openAndCheckSize(ctx, stored)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buffer, sum := make([]byte, min(stored.Bytes, chunkBytes)), crc32.New(crc32.MakeTable(crc32.Castagnoli))
	for at := int64(0); at < stored.Bytes; at += chunkBytes {
		chunk := buffer[:min(stored.Bytes-at, chunkBytes)]
		if read, err := file.ReadAt(chunk, at); read < len(chunk) {
			return nil, err
		}
		_, _ = sum.Write(chunk)
		found = s.appendMatches(found, chunk, uint64(at/hashBytes))
	}
	if sum.Sum32() != stored.Checksum {
		return nil, from.checksumError(stored)
	}
	return found, nil
}
