// Package hint lets an error about work that is too large name the input that causes it.
//
// The ingest stage records the file and line of large groups as hints, under GroupKey. A later stage
// that refuses its work looks its largest group up with LargestGroup, at the cost of one look-up.
//
// Hints are stored in commits, so the text of a key is part of the lake's format and must not change.
package hint
