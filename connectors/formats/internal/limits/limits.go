package limits

import "fmt"

// The most that one input may hold.
const (
	LineBytes  = 16 << 20
	LabelBytes = 64 << 10
	GroupSize  = 1_000_000
	Members    = 1<<31 - 1 // over all rows of one poll: Arrow's list offsets have 32 bits
	Nesting    = 10_000    // levels of JSON, GML or XML
	Columns    = 20_000
	Unlisted   = 1_000_000 // vertices that a file declares by a count, beyond one for each of its bytes
)

// A compressed file may unpack to UnpackAllowance bytes, or to unpackRatio times its size if that
// is more. Real data stays far below the ratio.
const (
	UnpackAllowance = 128 << 20
	unpackRatio     = 200
)

// Unpacked is the most bytes that a compressed file of the given size may unpack to.
func Unpacked(packed int) int64 { return max(UnpackAllowance, unpackRatio*int64(packed)) }

// ErrUnpacked says that a file unpacks to more than [Unpacked] allows.
var ErrUnpacked = fmt.Errorf("it unpacks to more than %d MiB and %d times its size, which is the limit; if that is right, save it uncompressed",
	UnpackAllowance>>20, unpackRatio)
