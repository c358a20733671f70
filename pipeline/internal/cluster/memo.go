package cluster

import "sync"

// memo makes each value once, however many ask for it at a time. A failure is not kept.
type memo[V any] struct {
	mutex   sync.Mutex
	entries map[string]*memoEntry[V]
}

type memoEntry[V any] struct {
	making sync.Mutex
	made   bool
	value  V
}

func (m *memo[V]) get(key string, produce func() (V, error)) (_ V, err error) {
	m.mutex.Lock()
	if m.entries == nil {
		m.entries = map[string]*memoEntry[V]{}
	}
	if m.entries[key] == nil {
		m.entries[key] = &memoEntry[V]{}
	}
	entry := m.entries[key]
	m.mutex.Unlock()

	entry.making.Lock()
	defer entry.making.Unlock()
	if !entry.made {
		entry.value, err = produce()
		entry.made = err == nil
	}
	return entry.value, err
}
