package census

import (
	"math/big"
	"math/bits"
)

// Uint128 is an unsigned 128-bit sum. With fewer than 2^32 edges no term can pass that.
type Uint128 struct{ Hi, Lo uint64 }

func (w *Uint128) add(other Uint128) {
	var carry uint64
	w.Lo, carry = bits.Add64(w.Lo, other.Lo, 0)
	w.Hi += other.Hi + carry
}

func (w *Uint128) addSmall(n uint64) { w.add(Uint128{Lo: n}) }

func (w *Uint128) addProduct(a, b uint64) {
	hi, lo := bits.Mul64(a, b)
	w.add(Uint128{hi, lo})
}

func (w Uint128) big() *big.Int {
	n := new(big.Int).SetUint64(w.Hi)
	return n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(w.Lo))
}
