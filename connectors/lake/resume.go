package lake

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// maxInlineResume is the most bytes of a resumePoint that stay in a commit of the newest format.
const maxInlineResume = 4 << 10

var errCannotResume = errors.New("no run can tell what the sources have read")

// resumePoint is the part of a commit that only the next run needs. A cursor grows with the input's files,
// so a large one goes to a file that is kept for the newest epoch alone, and not into every commit.
type resumePoint struct {
	Cursors map[string]json.RawMessage `json:"cursors"` // by stage
	State   map[string][]File          `json:"state"`
}

func (e *Epoch) writeResume(commit *Commit) error {
	commit.Resume = nil
	if commit.format() == Format && !e.writer.options.Delta {
		return nil
	}
	point := resumePoint{Cursors: map[string]json.RawMessage{}, State: commit.State}
	for _, stage := range commit.Stages {
		if stage.Cursor != nil {
			point.Cursors[stage.ID] = stage.Cursor
		}
	}
	text, err := json.Marshal(point)
	if err != nil || len(text) <= maxInlineResume {
		return err
	}
	// It is not with the state, since it cannot be computed again.
	staged, err := e.stage(func(out io.Writer) error {
		_, err := out.Write(text)
		return err
	})
	if err != nil {
		return e.wrapError(err)
	}
	commit.Resume = new(e.add(staged, fmt.Sprintf("_resume/%d.json", e.number), false))
	return nil
}

// withoutResume returns the commit as it is stored.
func (c *Commit) withoutResume() *Commit {
	if c.Resume == nil {
		return c
	}
	stored := *c
	stored.State, stored.Stages = nil, slices.Clone(c.Stages)
	for i := range stored.Stages {
		stored.Stages[i].Cursor = nil
	}
	return &stored
}

// readResume puts back what withoutResume took out.
func (l *Lake) readResume(ctx context.Context, commit *Commit) error {
	if commit.Resume == nil {
		return nil
	}
	file, err := l.OpenFile(ctx, *commit.Resume)
	if errors.Is(err, schemas.ErrDamaged) || errors.Is(err, fs.ErrNotExist) {
		return l.errorf("%w, so %w; restore that file from a backup, "+
			"or drop every history and start from the input that is there now with --rebuild", err, errCannotResume)
	} else if err != nil {
		return err
	}
	defer file.Close()
	var point resumePoint
	err = json.NewDecoder(io.NewSectionReader(file, 0, file.Size())).Decode(&point)
	commit.State = point.State
	if err != nil || !commit.isWellFormed() {
		return l.notOursError(commit.Resume.Path)
	}
	for i, stage := range commit.Stages {
		commit.Stages[i].Cursor = point.Cursors[stage.ID]
	}
	return nil
}
