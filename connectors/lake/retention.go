package lake

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/joistflow/joist/schemas"
)

// expire returns the epochs that stay once the commit is in, and the files to remove: commits first, so
// that no commit ever names a missing file.
func (w *Writer) expire(ctx context.Context, commit *Commit) (kept []int64, names []string, err error) {
	kept = append(slices.Clone(w.epochs), commit.Epoch)
	// A file is named by an unbroken run of commits, since a table takes over only the files that it had in
	// the epoch before. So a file goes with the last commit that names it, and the next commit shows which.
	var files []string
	for len(kept) > 1 {
		tooMany := w.options.KeepEpochs > 0 && len(kept) > w.options.KeepEpochs
		if !tooMany && w.options.KeepFor == 0 {
			break
		}
		next, err := w.firstReadable(ctx, kept[1:], commit)
		if err != nil {
			return nil, nil, err
		}
		if !tooMany && commit.Time.Sub(w.agesFrom(next, commit)) < w.options.KeepFor {
			break
		}
		old, err := w.firstReadable(ctx, kept, commit)
		if err != nil {
			return nil, nil, err
		}
		if old.Epoch != kept[0] {
			w.noticef("the commit of epoch %d is damaged, so files that only it names are left behind", kept[0])
		}
		files = append(files, pathsNotIn(w.retainedFiles(old), w.retainedFiles(next))...)
		delete(w.early, kept[0])
		names, kept = append(names, commitName(kept[0])), kept[1:]
	}
	return kept, slices.Concat(names, slices.Compact(files), pathsNotIn(w.latest.stateFiles(), commit.stateFiles())), nil
}

// agesFrom is the time from which an epoch counts as older: when the next replaced it, so that a reader
// who starts on the newest epoch always has KeepFor to finish.
func (w *Writer) agesFrom(next, newest *Commit) time.Time {
	if w.options.Grace && next.Time.Before(newest.ExpiringSince) {
		return newest.ExpiringSince
	}
	return next.Time
}

// firstReadable returns the first commit of some epochs that is not damaged. The last is the new commit.
func (w *Writer) firstReadable(ctx context.Context, epochs []int64, newest *Commit) (*Commit, error) {
	for _, epoch := range epochs[:len(epochs)-1] {
		if commit, read := w.early[epoch]; read {
			return commit, nil
		}
		commit, err := w.commitAt(ctx, epoch)
		if err == nil {
			w.early[epoch] = commit
		}
		if !errors.Is(err, schemas.ErrDamaged) {
			return commit, err
		}
	}
	return newest, nil
}

// retainedFiles returns the files that an epoch keeps in the lake.
func (w *Writer) retainedFiles(commit *Commit) []File {
	files := commit.tableFiles()
	for _, table := range commit.Tables {
		if table.Changes && indexOfLog(w.latest.DeltaLogs, table.Name) >= 0 {
			for _, file := range table.Files {
				files = append(files, File{Path: vectorPath(table.Name, file.Epoch)})
			}
		}
	}
	return files
}
