package census

import (
	"math/big"
	"math/bits"
)

// Wide is an unsigned 128-bit sum. With fewer than 2^32 edges no term can pass that.
type Wide struct{ Hi, Lo uint64 }

func (w *Wide) add(other Wide) {
	var carry uint64
	w.Lo, carry = bits.Add64(w.Lo, other.Lo, 0)
	w.Hi += other.Hi + carry
}

func (w *Wide) addSmall(n uint64) { w.add(Wide{Lo: n}) }

func (w *Wide) addProduct(a, b uint64) {
	hi, lo := bits.Mul64(a, b)
	w.add(Wide{hi, lo})
}

func (w Wide) big() *big.Int {
	n := new(big.Int).SetUint64(w.Hi)
	return n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(w.Lo))
}
