package sharded

import (
	"cmp"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/shard"
)

// list stores those of a part's cells that take part, and counts them by vertex. The others are fixed, and
// go out at once.
func (w *work) list() error {
	var degrees []uint32
	record, idle := make([]uint32, w.Size+2), Cells{Size: w.Size}
	listed := w.appender(own(listedKind, w.index), len(record))
	err := w.rows.Read(w.Size, shard.Part{Index: w.index, Of: w.Parts}, func(batch Cells) error {
		idle.reset()
		for i, support := range batch.Supports {
			cell, bound := batch.at(i), batch.Bounds[i]
			if w.weigh(uint32(support), uint32(bound)) == 0 {
				idle.add(cell, support, bound)
				continue
			}
			if missing := int(cell[w.Size-1]) + 1 - len(degrees); missing > 0 {
				degrees = append(degrees, make([]uint32, missing)...)
			}
			for place, v := range cell {
				record[place] = v
				degrees[v]++
			}
			record[w.Size], record[w.Size+1] = uint32(support), uint32(bound)
			if err := listed.add(record); err != nil {
				return err
			}
		}
		if len(idle.Supports) == 0 {
			return nil
		}
		return w.rows.Emit(idle, idle.Supports)
	})
	if err != nil {
		return err
	}
	return cmp.Or(listed.flush(), w.append(own(degreesKind, w.index), degrees))
}

// eachListed visits a part's stored cells, with ranks for their vertices.
func (w *work) eachListed(ranks []uint32, visit func(record []uint32) error) error {
	record := make([]uint32, w.Size+2)
	return w.scan(own(listedKind, w.index), func(words []uint32) error {
		for ; len(words) > 0; words = words[len(record):] {
			mapSorted(record, words[:w.Size], ranks)
			record[w.Size], record[w.Size+1] = words[w.Size], words[w.Size+1]
			if err := visit(record); err != nil {
				return err
			}
		}
		return nil
	})
}

// weighPivots adds up what a part's cells need, by pivot.
func (w *work) weighPivots() error {
	ranks, err := w.read(whole(ranksKind))
	if err != nil {
		return err
	}
	weights := make([]uint32, len(ranks))
	err = w.eachListed(ranks, func(record []uint32) error {
		weight := &weights[record[0]]
		*weight = uint32(min(int64(*weight)+w.weigh(record[w.Size], record[w.Size+1]), math.MaxUint32)) // more is refused anyway
		return nil
	})
	if err != nil {
		return err
	}
	return w.append(own(weightsKind, w.index), weights)
}

// distribute moves a part's cells to their shards.
func (w *work) distribute() error {
	buffers := make([]appender, w.shards())
	words := max(min(w.ShardWords/len(buffers), w.ChunkWords), w.Size+2)
	for index := range buffers {
		buffers[index] = appender{w.arrays, own(unsortedKind, index), w.memory.take(words)[:0]}
	}
	ranks, err := w.read(whole(ranksKind))
	if err != nil {
		return err
	}
	err = w.eachListed(ranks, func(record []uint32) error {
		next, _ := slices.BinarySearch(w.Starts, record[0]+1)
		return buffers[next-1].add(record)
	})
	for i := 0; i < len(buffers) && err == nil; i++ {
		err = buffers[i].flush()
	}
	return err
}
