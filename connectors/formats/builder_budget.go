package formats

import (
	"errors"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
)

// budget is the memory that a read may use. The labels come first, as nothing can take their place.
type budget struct {
	memory  int64 // zero for no limit
	exceed  func(bytes float64) error
	scratch string
}

func (d Destination) budget() budget {
	return budget{memory: d.Memory, exceed: d.Exceed, scratch: d.Scratch}
}

// share is one of so many parts of the budget.
func (b budget) share(parts int64) int64 {
	if b.memory == 0 {
		return math.MaxInt64 / parts
	}
	return b.memory / parts
}

// maxFileBytes is the most bytes of one file that may be held, which leaves as much for its labels.
func (b budget) maxFileBytes() int64 { return b.share(2) }

// room is what the labels and a file that is held leave of the budget.
func (b *builder) room() int64 { return b.share(1) - b.fileBytes - b.labels.cost() }

func (b *builder) fits() bool {
	room := b.room()
	return room >= 0 || b.exceed != nil && b.exceed(float64(-room)) == nil
}

// errTooLarge is never a reason to pass a file over, since more memory would read it.
var errTooLarge = errors.New("raise --memory")

func (b budget) tooLarge(what, remedy string) error {
	return fmt.Errorf("%s, and does not fit in the %s of the budget that reading may use; %w, or %s", what, humanize.IBytes(uint64(b.memory)), errTooLarge, remedy)
}

func (b budget) errFileTooLarge() error {
	return b.tooLarge("a file of this format is held in memory with all that it names", "split the file, or save it as CSV, JSON Lines or Parquet")
}

func (b budget) errLineTooLarge() error {
	return b.tooLarge("a line is held in memory until it ends", "check the format")
}

// checkLabels refuses input with more labels than the budget holds.
func (b *builder) checkLabels() error {
	switch {
	case b.fits():
		return nil
	case b.fileBytes > b.labels.cost():
		return b.fail(0, b.errFileTooLarge())
	}
	return b.fail(0, b.tooLarge("the list of all names is held in memory; it has "+plural(b.labels.len(), "name")+" so far", "check which columns are the members"))
}

// holdFile counts a file that is held whole against the budget, with what its parser makes of it. If the
// labels take more, checkLabels blames them.
func (b *builder) holdFile(bytes int64) error {
	b.fileBytes = bytes
	if bytes > b.labels.cost() && !b.fits() {
		return b.errFileTooLarge()
	}
	return nil
}
