package lake

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

// intentName is written before an epoch's files are put in place. After a crash it says which files
// are Joist's own to remove.
const intentName = "_state/intent.json"

type intent struct {
	Epoch   int64    `json:"epoch"`
	Adds    []string `json:"adds"`    // to remove if the commit is missing
	Expires []string `json:"expires"` // to remove once it is there
}

// Writer adds epochs to a lake. There is one at a time.
type Writer struct {
	*Lake
	scratch    string
	unlock     func()
	keepEpochs int
	epochs     []int64
	latest     *Commit
}

// Lock takes the lake for writing, and cleans up after a writer that crashed. Each commit keeps the
// newest keepEpochs epochs, or all if that is zero.
func (l *Lake) Lock(ctx context.Context, keepEpochs int) (*Writer, error) {
	scratch, unlock, err := l.store.Lock(ctx)
	if errors.Is(err, store.ErrLocked) {
		return nil, l.errorf("%w; wait for that run to end, or choose another output", err)
	}
	if err != nil {
		return nil, l.errorf("%w", err)
	}
	w := &Writer{Lake: l, scratch: scratch, unlock: unlock, keepEpochs: keepEpochs}
	if err := w.resume(ctx); err != nil {
		unlock()
		return nil, err
	}
	return w, nil
}

func (w *Writer) resume(ctx context.Context) (err error) {
	// The format is checked before anything is removed.
	w.latest, err = w.Latest(ctx)
	if errors.Is(err, ErrEmpty) {
		w.latest = &Commit{}
	} else if err != nil {
		return err
	}
	if err := w.applyIntent(ctx); err != nil {
		return w.errorf("clear up an unfinished epoch: %w", err)
	}
	w.epochs, err = w.Epochs(ctx)
	return err
}

// applyIntent finishes or undoes the commit that the intent file describes, if there is one.
func (w *Writer) applyIntent(ctx context.Context) error {
	text, err := w.readAll(ctx, intentName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	var plan intent
	err = json.Unmarshal(text, &plan)
	outside := func(path string) bool { return !isLocalPath(path) }
	if err != nil || slices.ContainsFunc(slices.Concat(plan.Adds, plan.Expires), outside) {
		return fmt.Errorf("%w: remove %s, and any epoch folder that has no commit", schemas.ErrDamaged, intentName)
	}
	committed, err := w.exists(ctx, commitName(plan.Epoch))
	if err != nil {
		return err
	}
	garbage := plan.Adds
	if committed {
		garbage = plan.Expires
	}
	for _, name := range append(garbage, intentName) {
		if err := w.store.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) exists(ctx context.Context, name string) (bool, error) {
	file, err := w.store.Open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return true, file.Close()
}

// Previous is the newest commit; in an empty lake it has epoch 0 and nothing else.
func (w *Writer) Previous() *Commit { return w.latest }

// Scratch is a local folder for temporary files, which Close removes.
func (w *Writer) Scratch() string { return w.scratch }

// Close releases the lock. Files of an epoch that was not committed are dropped.
func (w *Writer) Close() { w.unlock() }

// publish puts an epoch's files in place, and then its commit.
func (w *Writer) publish(ctx context.Context, commit *Commit, uploads []store.Upload) error {
	plan := intent{Epoch: commit.Epoch}
	for _, upload := range uploads {
		taken, err := w.exists(ctx, upload.Name)
		if err != nil {
			return err
		}
		if taken {
			return fmt.Errorf("%s is in the way, and Joist did not write it; move it, or choose another output", upload.Name)
		}
		plan.Adds = append(plan.Adds, upload.Name)
	}
	epochs, expires, err := w.expire(ctx, commit)
	if err != nil {
		return err
	}
	plan.Expires = expires
	if err := putJSON(ctx, w, intentName, plan); err != nil {
		return err
	}
	err = w.store.Put(ctx, uploads...)
	if err == nil {
		err = putJSON(ctx, w, commitName(commit.Epoch), commit)
	}
	if err != nil {
		_ = w.applyIntent(ctx) // if this fails too, the next writer does it
		return err
	}
	w.latest, w.epochs = commit, epochs
	return w.applyIntent(ctx)
}

// expire returns the epochs that stay once the commit is in, and the files to remove: commits first, so
// that no commit ever names a missing file.
func (w *Writer) expire(ctx context.Context, commit *Commit) (kept []int64, names []string, err error) {
	kept = append(slices.Clone(w.epochs), commit.Epoch)
	var files []File
	for w.keepEpochs > 0 && len(kept) > w.keepEpochs {
		old, err := w.Commit(ctx, kept[0])
		if err != nil {
			return nil, nil, err
		}
		names, files, kept = append(names, commitName(old.Epoch)), append(files, old.tableFiles()...), kept[1:]
	}
	// A file is named by an unbroken run of commits, so only the oldest one that is kept needs checking.
	oldest := commit
	if len(files) > 0 && kept[0] != commit.Epoch {
		if oldest, err = w.Commit(ctx, kept[0]); err != nil {
			return nil, nil, err
		}
	}
	return kept, slices.Concat(names, pathsNotIn(files, oldest.tableFiles()), pathsNotIn(w.latest.stateFiles(), commit.stateFiles())), nil
}

func putJSON[T intent | *Commit](ctx context.Context, w *Writer, name string, value T) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	local := w.scratchName()
	if err := os.WriteFile(local, append(text, '\n'), 0o666); err != nil {
		return err
	}
	return w.store.Put(ctx, store.Upload{Local: local, Name: name})
}
