package incremental

import (
	"errors"
	"math"
)

// errCostly says that starting afresh would be cheaper than going on.
var errCostly = errors.New("the update costs more than a full pass")

// errInconsistent says that a tracker was told to remove what it does not hold, or was built from a
// result that does not belong to its input.
var errInconsistent = errors.New("the changes do not fit the stored result")

// Fallback returns fullPass if the error from a tracker is one that a full pass would cure, and
// otherwise that error.
func Fallback(err, fullPass error) error {
	if errors.Is(err, errCostly) || errors.Is(err, errInconsistent) {
		return fullPass
	}
	return err
}

// none stands for no set, cell or face.
const none = math.MaxUint32

// mostlyStale reports whether a structure should be rebuilt from its live entries. Waiting until half
// are stale makes the cost constant for each removal, and keeps memory level under a sliding window.
func mostlyStale(live, all int) bool { return all > 2*live+64 }
