package batches

import (
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/schemas"
)

// hasher identifies a row by a 128-bit hash of its values.
type hasher struct{ buffer []byte }

func (h *hasher) row(table *schemas.Table, row int) xxh3.Uint128 {
	h.buffer = table.AppendKey(h.buffer[:0], row)
	return xxh3.Hash128(h.buffer)
}

func (r Rows) eachHash(schema schemas.Schema, visit func(xxh3.Uint128)) error {
	if len(r.Added) == 0 {
		return nil
	}
	var hasher hasher
	for table, err := range r.Batches(schema, nil) {
		if err != nil {
			return err
		}
		for row := range table.Len() {
			visit(hasher.row(table, row))
		}
	}
	return nil
}

// counts says how often each row occurs. It is an open hash table: the keys are hashes already, and
// most rows that are looked up are settled by one bit of a filter that stays in the cache.
type counts struct {
	filter []uint64
	slots  []slot
	total  int
}

type slot struct {
	hash  xxh3.Uint128
	count uint32
	used  bool
}

func tally(rows Rows, schema schemas.Schema) (*counts, error) {
	c := &counts{}
	c.reset(rows.Len())
	return c, rows.eachHash(schema, c.add)
}

// reset empties the table, and makes room for so many rows.
func (c *counts) reset(rows int) {
	size := 1 << bits.Len(uint(rows*4/3))
	*c = counts{filter: append(c.filter[:0], make([]uint64, max(size/4, 1))...), slots: append(c.slots[:0], make([]slot, size)...)}
}

func (c *counts) add(hash xxh3.Uint128) {
	word, bit := c.bit(hash)
	*word |= bit
	found := c.find(hash)
	found.hash, found.used = hash, true
	found.count++
	c.total++
}

func (c *counts) bit(hash xxh3.Uint128) (word *uint64, bit uint64) {
	return &c.filter[hash.Hi>>6&uint64(len(c.filter)-1)], 1 << (hash.Hi & 63)
}

// find returns a hash's slot, or the free one where it belongs.
func (c *counts) find(hash xxh3.Uint128) *slot {
	for at := hash.Lo; ; at++ {
		if found := &c.slots[at&uint64(len(c.slots)-1)]; !found.used || found.hash == hash {
			return found
		}
	}
}

// take uses up one of a row's count, and reports whether there was one.
func (c *counts) take(hash xxh3.Uint128) bool {
	if word, bit := c.bit(hash); *word&bit == 0 {
		return false
	}
	found := c.find(hash)
	if found.count == 0 {
		return false
	}
	found.count--
	c.total--
	return true
}

// subtractFrom returns the table without the counted rows, and uses those counts up.
func (c *counts) subtractFrom(table *schemas.Table) *schemas.Table {
	if c.total == 0 {
		return table
	}
	var hasher hasher
	return table.Filter(func(row int) bool { return !c.take(hasher.row(table, row)) })
}

// Equal reports whether two tables have the same rows, in any order.
func Equal(schema schemas.Schema, a, b Rows) (bool, error) {
	if a.Len() != b.Len() {
		return false, nil
	}
	// A sum of hashes does not depend on the order, and needs no memory.
	var sum xxh3.Uint128
	if err := a.eachHash(schema, func(h xxh3.Uint128) { sum.Hi += h.Hi; sum.Lo += h.Lo }); err != nil {
		return false, err
	}
	err := b.eachHash(schema, func(h xxh3.Uint128) { sum.Hi -= h.Hi; sum.Lo -= h.Lo })
	return sum == xxh3.Uint128{}, err
}
