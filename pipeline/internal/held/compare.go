package held

import (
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

// counts says how often each row occurs; none is held at zero.
type counts map[xxh3.Uint128]int

func tally(rows Rows, schema schemas.Schema) (counts, error) {
	tally := make(counts, rows.Len())
	return tally, rows.eachHash(schema, func(hash xxh3.Uint128) { tally[hash]++ })
}

// take uses up one of a row's count, and reports whether there was one.
func (c counts) take(hash xxh3.Uint128) bool {
	n := c[hash]
	if n > 1 {
		c[hash] = n - 1
	} else if n == 1 {
		delete(c, hash)
	}
	return n > 0
}

// subtractFrom returns the table without the counted rows, and uses those counts up.
func (c counts) subtractFrom(table *schemas.Table) *schemas.Table {
	if len(c) == 0 {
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

// Diff returns the fewest additions and removals that turn one table into another.
func Diff(spool *Spool, schema schemas.Schema, before, after Rows) (Rows, error) {
	left, err := tally(before, schema)
	if err != nil {
		return Rows{}, err
	}
	added, err := after.Rewrite(spool, schema, func(table *schemas.Table) error {
		*table = *left.subtractFrom(table)
		return nil
	})
	if err != nil || len(left) == 0 {
		return added, err
	}
	var hasher hasher
	removed, err := before.Rewrite(spool, schema, func(table *schemas.Table) error {
		*table = *table.Filter(func(row int) bool { return left.take(hasher.row(table, row)) })
		return nil
	})
	return Rows{Added: added.Added, Removed: removed.Added}, err
}
