// Package refusal words the errors of work that is too large.
package refusal

import "fmt"

// LargestGroup names a group by its size and, if hint knows it, the place where it was read.
func LargestGroup(hint func(key string) string, size int) string {
	group := fmt.Sprintf("group of %d", size)
	if place := hint(group); place != "" {
		return "the " + group + " at " + place
	}
	return "a " + group
}
