// Package hint words the errors of work that is too large.
package hint

import "fmt"

// LargestGroup names a group by its size and, if placeOf knows it, the place where it was read.
func LargestGroup(placeOf func(key string) string, size int) string {
	group := fmt.Sprintf("group of %d", size)
	if place := placeOf(group); place != "" {
		return "the " + group + " at " + place
	}
	return "a " + group
}
