package delta

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Log is the names in the LogDir of a table that any engine wrote.
type Log struct {
	entries     []int64
	checkpoints map[int64][]string // the parts of each one that is complete
	hasNewForm  bool               // whether a checkpoint is named after a UUID
}

// ParseLog sorts the names in LogDir. It passes over those that a reader can do without.
func ParseLog(names []string) Log {
	entries, whole := Versions(names)
	log := Log{entries: entries, checkpoints: map[int64][]string{}}
	parts := map[string][]string{}
	for _, name := range names {
		// As in VERSION.checkpoint.PART.PARTS.parquet, or VERSION.checkpoint.UUID.json.
		fields := strings.Split(name, ".")
		version, err := strconv.ParseInt(fields[0], 10, 64)
		if err != nil || version < 0 || len(fields) < 4 || fields[1] != "checkpoint" {
			continue
		}
		log.hasNewForm = log.hasNewForm || len(fields[2]) == len("00000000-0000-0000-0000-000000000000")
		if count, err := strconv.Atoi(fields[3]); err == nil && len(fields) == 5 && fields[4] == "parquet" {
			attempt := fields[0] + "." + fields[3]
			parts[attempt] = append(parts[attempt], name)
			if len(parts[attempt]) == count {
				log.checkpoints[version] = parts[attempt]
			}
		}
	}
	for _, version := range whole {
		log.checkpoints[version] = []string{CheckpointName(version)}
	}
	return log
}

// Newest returns the last version that has an entry, if any has.
func (l Log) Newest() (version int64, found bool) {
	if len(l.entries) == 0 {
		return 0, false
	}
	return l.entries[len(l.entries)-1], true
}

// Segment returns the files that make up a version: the parts of a checkpoint, if there is one, and the
// entries after it in their order.
func (l Log) Segment(version int64) (checkpoint, entries []string, err error) {
	for ; version >= 0 && l.checkpoints[version] == nil; version-- {
		if _, found := slices.BinarySearch(l.entries, version); found {
			entries = append(entries, EntryName(version))
		} else if l.hasNewForm {
			return nil, nil, lacking("v2Checkpoint")
		} else {
			return nil, nil, fmt.Errorf("its log has neither an entry nor a checkpoint for version %d", version)
		}
	}
	slices.Reverse(entries)
	return l.checkpoints[version], entries, nil
}
