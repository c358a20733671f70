package intern

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// The labels are of every length around the limits, and differ in one byte, which may be zero.
func TestTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var table Table
	var want []string
	numbers := map[string]uint32{}
	for step := range 60_000 {
		length := random.IntN(2 * shortBytes)
		if step%500 == 0 {
			length = blockBytes*(1+random.IntN(2)) - 1 + random.IntN(3)
		}
		label := bytes.Repeat([]byte{byte(random.IntN(2))}, length)
		if length > 0 {
			label[random.IntN(length)] = byte(random.IntN(256))
		}
		number, known := numbers[string(label)]
		if got, found := table.Find(label); found != known || known && got != number {
			t.Fatalf("Find(%q) = %d, %t; want %d, %t", label, got, found, number, known)
		}
		add := table.Add
		switch {
		case step%97 == 0:
			add, number, want = table.Append, uint32(len(want)), append(want, string(label))
		case !known:
			number, want = uint32(len(want)), append(want, string(label))
			numbers[string(label)] = number
		case step%1001 == 0:
			table.Grow(random.IntN(5000))
		}
		if got := add(label); got != number {
			t.Fatalf("%q got the number %d, want %d", label, got, number)
		}
		clear(label)
	}
	if table.Len() != len(want) || !slices.Equal(table.Labels(), want) {
		t.Errorf("the %d labels are not the %d that were added", table.Len(), len(want))
	}
}
