package delta

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// LogDir is the folder of the log, within the table's.
	LogDir = "_delta_log"
	// PointerName is the file in LogDir that names the newest checkpoint. Without it a reader lists the folder.
	PointerName = "_last_checkpoint"

	entrySuffix      = ".json"
	checkpointSuffix = ".checkpoint.parquet"
	versionDigits    = 20
)

// Pointer is what the file PointerName holds.
type Pointer struct {
	Version int64 `json:"version"`
	Rows    int   `json:"size"`
}

// EntryName is the name of a version's entry in LogDir.
func EntryName(version int64) string {
	return fmt.Sprintf("%0*d%s", versionDigits, version, entrySuffix)
}

// CheckpointName is the name of a version's checkpoint in LogDir.
func CheckpointName(version int64) string {
	return fmt.Sprintf("%0*d%s", versionDigits, version, checkpointSuffix)
}

// Versions returns the versions that have an entry, and those that have a checkpoint of one file, among
// the names in LogDir. Both ascend.
func Versions(names []string) (entries, checkpoints []int64) {
	for _, name := range names {
		digits, _, _ := strings.Cut(name, ".")
		version, err := strconv.ParseInt(digits, 10, 64)
		switch {
		case err != nil || version < 0:
		case name == EntryName(version):
			entries = append(entries, version)
		case name == CheckpointName(version):
			checkpoints = append(checkpoints, version)
		}
	}
	slices.Sort(entries)
	slices.Sort(checkpoints)
	return entries, checkpoints
}
