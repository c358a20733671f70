package ingest

import (
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// reporter tells the user how the input was read.
type reporter struct {
	rejects     string   // the name of the table
	lastNotices []string // those of the previous poll, which are not repeated
}

func (r *reporter) report(job *pipeline.Job, readings []formats.Reading, notices []string) {
	for _, reading := range readings {
		if reading.Skipped > 0 {
			job.Noticef("%s (see the table %s)", reading, r.rejects)
		} else {
			job.Noticef("%s", reading)
		}
	}
	for _, notice := range notices {
		if !slices.Contains(r.lastNotices, notice) { // a follower polls several times a second
			job.Noticef("%s", notice)
		}
	}
	r.lastNotices = notices
}
