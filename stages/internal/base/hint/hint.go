package hint

import "fmt"

// GroupKey is the key of the hint that says where a group of that size was read.
func GroupKey(size int) string { return fmt.Sprintf("group of %d", size) }

// LargestGroup names a group by its size and, if placeOf knows it, the place where it was read.
func LargestGroup(placeOf func(key string) string, size int) string {
	if place := placeOf(GroupKey(size)); place != "" {
		return fmt.Sprintf("the group of %d at %s", size, place)
	}
	return fmt.Sprintf("a group of %d", size)
}
