package sharded

import (
	"runtime"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/shard"
)

func TestIdleWorkerHoldsNoShard(t *testing.T) {
	const shardWords = 4 << 20
	site := Site{Rows: Rows{Read: func(int, shard.Part, func(Cells) error) error { return nil }}}
	var worker Worker
	if _, err := worker.Do(t.Context(), site, Task{Layout{Size: 2, ShardWords: shardWords}, []step{{Phase: listPhase}}}); err != nil {
		t.Fatal(err)
	}
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	runtime.KeepAlive(&worker)
	if stats.HeapAlloc >= 4*shardWords {
		t.Errorf("%d bytes are in use", stats.HeapAlloc)
	}
}
