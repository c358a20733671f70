// Package limits holds the most that an input may contain. The readers check a limit before they
// allocate by a size that the input claims, so that a damaged file gives an error instead of
// exhausting memory. docs/inputs.md states the limits for users; change both together.
package limits
