package forecast

import (
	"fmt"
	"math"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// EdgeBytes is the memory of an edge of a window that is at work.
const EdgeBytes = 52

// triangleBytes holds the features once by window, and once more, with room to grow, for training.
func triangleBytes(options Options) float64 {
	return float64(64 + 8*(3*(graphFeatureCount+len(options.Simplets))+len(options.Models)))
}

// ledger adds up the memory that the windows turn out to need. Once that is too much, their open triangles are
// only counted, so that the refusal names a budget for all of them.
type ledger struct {
	pool          parallel.Pool
	windows       float64 // that are at work at once
	triangleBytes float64

	mutex            sync.Mutex
	edges, triangles int // of the largest window, and of all
}

// add notes a window's edges, and some open triangles. It reports whether everything so far fits.
func (l *ledger) add(edges, triangles int) (fits bool, err error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.edges, l.triangles = max(l.edges, edges), l.triangles+triangles
	if l.triangles > math.MaxUint32/3 {
		return false, fmt.Errorf("the windows hold at least %d open triangles, too many to number: "+
			"use shorter windows, or keep fewer with a filter stage", l.triangles)
	}
	return l.pool.Require(l.bytes()) == nil, nil
}

func (l *ledger) bytes() float64 {
	return l.windows*EdgeBytes*float64(l.edges) + l.triangleBytes*float64(l.triangles)
}

// check refuses the work if it has not fitted. No window may be at work.
func (l *ledger) check() error {
	if err := l.pool.Require(l.bytes()); err != nil {
		return fmt.Errorf("the windows' %d open triangles are %w, or use shorter windows, keep fewer with a filter stage, or choose fewer models",
			l.triangles, err)
	}
	return nil
}
