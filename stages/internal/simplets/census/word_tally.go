package census

import "github.com/joistflow/joist/stages/internal/simplets/simplet"

// recentBits sizes the table of recent words to stay in a core's own cache.
const recentBits = 15

// wordTally counts words as they are numbered, in a direct-mapped cache. It finds the canonical form of a
// word, which is costly, only when the word is evicted.
type wordTally struct {
	recent  [1 << recentBits]wordCount
	classes simplet.Classes
	counts  []int64 // by class
}

type wordCount struct {
	word  simplet.Word
	count int64
}

func (t *wordTally) add(word simplet.Word, count int64) {
	slot := &t.recent[word.Hash(recentBits)]
	if slot.word != word {
		t.evict(slot)
		slot.word = word
	}
	slot.count += count
}

func (t *wordTally) evict(slot *wordCount) {
	if slot.count == 0 {
		return
	}
	class := t.classes.Of(slot.word)
	if class == len(t.counts) {
		t.counts = append(t.counts, 0)
	}
	t.counts[class] += slot.count
	slot.count = 0
}

func (t *wordTally) finish() Tally {
	for i := range t.recent {
		t.evict(&t.recent[i])
	}
	listed := make(map[simplet.Word]int64, len(t.counts))
	for class, count := range t.counts {
		listed[t.classes.Words[class]] = count
	}
	return Tally{Listed: listed}
}
