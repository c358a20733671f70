package incremental

import (
	"slices"
	"unsafe"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// layoutVersion must rise with any change to what a stored array means. On a machine of the other byte
// order it reads as another number.
const layoutVersion = 1

// Tracker is anything whose whole state, between updates, is flat arrays.
type Tracker interface {
	// lay names each array and number of the state, in a fixed order.
	lay(l layout)
}

// Store returns the trackers' state. It shares their memory, and is valid until the next update.
func Store(trackers ...Tracker) map[string][]byte {
	l := layout{arrays: map[string][]byte{}, numbers: &[]int64{layoutVersion}}
	l.all(trackers)
	array(l, "numbers", l.numbers)
	return l.arrays
}

// Resume gives new trackers the state that Store returned, without reading or copying it. The arrays
// must be writable and 8-byte aligned. If they have another layout it reports false, and the trackers
// must be built.
func Resume(arrays map[string][]byte, trackers ...Tracker) bool {
	var numbers []int64
	var misfit bool
	l := layout{arrays: arrays, numbers: &numbers, misfit: &misfit}
	array(l, "numbers", &numbers)
	if len(numbers) == 0 || numbers[0] != layoutVersion {
		return false
	}
	numbers = numbers[1:]
	l.all(trackers)
	return !misfit && len(numbers) == 0
}

// layout either stores the fields that it is shown or resumes them, so one list of fields serves both.
type layout struct {
	arrays  map[string][]byte
	prefix  string
	numbers *[]int64
	misfit  *bool // nil while storing
}

func (l layout) resuming() bool { return l.misfit != nil }

func (l layout) all(trackers []Tracker) {
	for _, t := range trackers {
		t.lay(l)
	}
}

// in returns the layout of a part of the state.
func (l layout) in(part string) layout {
	l.prefix += part + "."
	return l
}

// array lays out a slice whose elements hold neither pointers nor padding.
func array[T any](l layout, name string, slice *[]T) {
	var element T
	size := int(unsafe.Sizeof(element))
	if !l.resuming() {
		l.arrays[l.prefix+name] = unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*slice))), len(*slice)*size)
		return
	}
	bytes, found := l.arrays[l.prefix+name]
	*slice = nil
	switch {
	case !found || len(bytes)%size != 0:
		*l.misfit = true
	case cap(bytes) >= size:
		*slice = unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(bytes))), cap(bytes)/size)[:len(bytes)/size]
	}
}

// numbers lays out whole numbers.
func numbers[T int | int64](l layout, fields ...*T) {
	for _, field := range fields {
		switch {
		case !l.resuming():
			*l.numbers = append(*l.numbers, int64(*field))
		case len(*l.numbers) == 0:
			*l.misfit = true
		default:
			*field, *l.numbers = T((*l.numbers)[0]), (*l.numbers)[1:]
		}
	}
}

func (l layout) list(list *sets.List) {
	array(l, "offsets", &list.Offsets)
	array(l, "vertices", &list.Vertices)
}

func (l layout) dictionary(d *sets.Dictionary) {
	list, slots := d.Arrays()
	l.list(list)
	array(l, "slots", slots)
}

// extend pads a slice with zeros to at least the length.
func extend[T any](slice []T, length int) []T {
	if length <= len(slice) {
		return slice
	}
	longer := slices.Grow(slice, length-len(slice))[:length]
	clear(longer[len(slice):])
	return longer
}
