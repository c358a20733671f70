package simplet

// Classes sorts words into simplets, which it numbers as it meets them, and remembers its answers.
// The zero Classes is ready. Each goroutine needs its own.
type Classes struct {
	// Words holds the canonical word of each class met so far.
	Words   []Word
	classOf map[Word]int32 // by presorted word
	recent  [1 << recentBits]struct {
		word  Word
		class int
	}
}

const recentBits = 12

// maxRemembered bounds the memory of a Classes, however many words it is shown.
const maxRemembered = 1 << 18

// Of returns the position in Words of the simplet that w is a numbering of.
func (c *Classes) Of(w Word) int {
	slot := &c.recent[w.Hash(recentBits)]
	if slot.word != w {
		slot.word, slot.class = w, c.find(w.Presorted())
	}
	return slot.class
}

// Hash spreads words over the numbers of that many bits.
func (w Word) Hash(bits int) uint64 { return uint64(w) * 0x9E3779B97F4A7C15 >> (64 - bits) }

func (c *Classes) find(w Word) int {
	if class, known := c.classOf[w]; known {
		return int(class)
	}
	if c.classOf == nil {
		c.classOf = make(map[Word]int32)
	}
	canonical := w.Canonical()
	class, known := c.classOf[canonical]
	if !known {
		class = int32(len(c.Words))
		c.Words = append(c.Words, canonical)
		c.classOf[canonical] = class
	}
	if len(c.classOf) < maxRemembered {
		c.classOf[w] = class
	}
	return int(class)
}
