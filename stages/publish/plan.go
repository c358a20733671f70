package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

// step takes subscribers from one epoch to another.
type step struct {
	base, epoch   int64      // base is zero for a snapshot
	before, after lake.Table // before is the zero Table for a snapshot
	skip          int64      // how many of the changes have been sent
}

// comparedRows is the number of rows in the files that only one version has. A snapshot compares none.
func (s *step) comparedRows() (rows int64) {
	if len(s.before.Files) == 0 {
		return 0
	}
	for _, file := range slices.Concat(s.before.Files, s.after.Files) {
		if !slices.Contains(s.before.Files, file) || !slices.Contains(s.after.Files, file) {
			rows += file.Rows
		}
	}
	return rows
}

// resetError says why the lake cannot give the changes that subscribers lack.
type resetError string

func (e resetError) Error() string { return string(e) }

const errOtherTable resetError = "its last message is of another table, lake or format"

// snapshot returns the step that sends the newest table whole.
func (p *publisher) snapshot(job *pipeline.SinkJob) *step {
	table, _ := job.Commit.Table(p.table)
	return &step{epoch: job.Commit.Epoch, after: table}
}

// next returns the step that follows a position, or nil if that is the end of the newest epoch.
func (p *publisher) next(ctx context.Context, job *pipeline.SinkJob, at position) (*step, error) {
	table, err := p.tableAt(ctx, job, at.epoch)
	if err != nil {
		return nil, err
	}
	if !at.endsEpoch() {
		rest := &step{base: at.base, epoch: at.epoch, after: table, skip: at.sent}
		if at.base != 0 {
			if rest.before, err = p.tableAt(ctx, job, at.base); err != nil {
				return nil, err
			}
		}
		if at.checksum != checksum(p.format, rest.before, rest.after) {
			return nil, errOtherTable
		}
		return rest, nil
	}
	if at.checksum != checksum(p.format, table) {
		return nil, errOtherTable
	}
	if at.epoch == job.Commit.Epoch {
		return nil, nil
	}
	after, err := p.tableAt(ctx, job, at.epoch+1)
	if err != nil {
		return nil, err
	}
	if !after.Schema.Equal(table.Schema) {
		return nil, resetError("the table's columns have changed")
	}
	return &step{base: at.epoch, epoch: at.epoch + 1, before: table, after: after}, nil
}

func (p *publisher) tableAt(ctx context.Context, job *pipeline.SinkJob, epoch int64) (table lake.Table, err error) {
	commit := job.Commit
	if epoch > commit.Epoch {
		return table, errOtherTable
	}
	if epoch < commit.Epoch {
		commit, err = job.Lake.Commit(ctx, epoch)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return table, resetError(fmt.Sprintf("its subscribers need epoch %d, which the lake no longer keeps", epoch))
	} else if err != nil {
		return table, err
	}
	table, found := commit.Table(p.table)
	if !found {
		return table, resetError(fmt.Sprintf("epoch %d has no table %s", epoch, p.table))
	}
	return table, nil
}
