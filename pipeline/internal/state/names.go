package state

import (
	"crypto/sha256"
	"encoding/binary"
	"strings"
	"sync"
)

// A Key holds numbers, so a partition column of text holds a hash of each name. The hash is the same in
// every run and for every source. The name itself is a label that no row uses, and so it is stored and sent
// to workers as labels are. Lakes store both the hash and the prefix.
const namePrefix = "\x00partition "

// NameValue is what stands for a name in a Key.
func NameValue(name string) int64 {
	sum := sha256.Sum256([]byte(name))
	return int64(binary.BigEndian.Uint64(sum[:]))
}

// NameLabel is the label that records a name.
func NameLabel(name string) string { return namePrefix + name }

// Names finds the names behind the values of keys. The zero value is ready, and safe for concurrent use.
type Names struct {
	mutex   sync.Mutex
	byValue map[int64]string
}

// Find returns a value's name. It reads the labels only if the value is new to it.
func (n *Names) Find(value int64, labels []string) string {
	if value == 0 { // the key of a table that was stored without the column
		return ""
	}
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if name, known := n.byValue[value]; known {
		return name
	}
	n.byValue = map[int64]string{}
	for _, label := range labels {
		if name, isName := strings.CutPrefix(label, namePrefix); isName {
			n.byValue[NameValue(name)] = name
		}
	}
	return n.byValue[value]
}

// markNames marks the labels that name a partition of the tables.
func markNames(labels []string, tables []*Table, used []bool) {
	values := map[int64]bool{}
	for _, table := range tables {
		for key := range table.Parts {
			for _, value := range key[:len(table.Columns)] {
				values[value] = true
			}
		}
	}
	for v, label := range labels {
		if name, isName := strings.CutPrefix(label, namePrefix); isName && values[NameValue(name)] {
			used[v] = true
		}
	}
}
