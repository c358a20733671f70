package lake

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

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
	Oldest  int64    `json:"oldest"`  // the first epoch that is kept then
}

// Options says which epochs a Writer keeps, and whether it writes Delta logs. The newest epoch is always
// kept, and another until either limit is passed.
type Options struct {
	KeepEpochs int           // zero for no limit
	KeepFor    time.Duration // from when the next epoch replaced it; zero for no limit
	// Grace gives the epochs from before KeepFor was first set all of that time from then on.
	Grace bool
	Delta bool
	// Rebuild says that the writer needs no cursor or state of the newest commit.
	Rebuild bool
	// Memory is about the most bytes that writing tables and their Delta logs may take; zero for no limit.
	Memory int64
	// Notify, if set, is told of damage that the writer has worked around. It may be called concurrently.
	Notify func(text string)
}

// Writer adds epochs to a lake. There is one at a time.
type Writer struct {
	*Lake
	scratch string
	staging string // where other processes leave files for the next epoch, if anywhere
	unlock  func()
	options Options
	now     func() time.Time
	epochs  []int64
	latest  *Commit
	buffers *buffers

	early   map[int64]*Commit    // those of the oldest commits that retention has read
	logs    map[string]*deltaLog // by table
	written map[string]fileStats // of the newest epoch's files, by path
}

// Lock is LockWith for a lake that keeps the newest keepEpochs epochs, or all if that is zero.
func (l *Lake) Lock(ctx context.Context, keepEpochs int) (*Writer, error) {
	return l.LockWith(ctx, Options{KeepEpochs: keepEpochs})
}

// LockWith takes the lake for writing, and finishes or undoes the work of a writer that crashed.
func (l *Lake) LockWith(ctx context.Context, options Options) (*Writer, error) {
	scratch, unlock, err := l.store.Lock(ctx)
	if errors.Is(err, store.ErrLocked) {
		return nil, l.errorf("%w; wait for that run to end, or choose another output", err)
	}
	if err != nil {
		return nil, l.errorf("%w", err)
	}
	w := &Writer{Lake: l, scratch: scratch, unlock: unlock, options: options, now: time.Now, early: map[int64]*Commit{}, logs: map[string]*deltaLog{}}
	w.buffers = newBuffers(options.Memory)
	if err := w.resume(ctx); err != nil {
		unlock()
		return nil, err
	}
	return w, nil
}

func (w *Writer) resume(ctx context.Context) (err error) {
	// The format is checked before anything is removed.
	w.latest, err = w.latestWhole(ctx)
	if errors.Is(err, ErrEmpty) {
		w.latest = &Commit{}
	} else if errors.Is(err, errCannotResume) && w.options.Rebuild {
		w.noticef("%s is lost, so the state files that it names are left behind; _state may be removed between two runs", w.latest.Resume.Path)
	} else if err != nil {
		return err
	}
	if err := w.applyIntent(ctx); err != nil {
		return w.errorf("clear up an unfinished epoch: %w", err)
	}
	if w.epochs, err = w.Epochs(ctx); err != nil || len(w.epochs) == 0 {
		return err
	}
	if err := w.syncDeltaLogs(ctx, w.epochs[0]); err != nil { // a log may have been removed or damaged since
		return w.errorf("%w", err)
	}
	return nil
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
	if !committed {
		return w.remove(ctx, append(plan.Adds, intentName))
	}
	if plan.Epoch > w.latest.Epoch { // it was reported as failed, so the next writer takes it from here
		return nil
	}
	// The logs first, so that no version in them ever names a missing file.
	if err := w.syncDeltaLogs(ctx, plan.Oldest); err != nil {
		return err
	}
	return w.remove(ctx, append(plan.Expires, intentName))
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
func (w *Writer) Close() {
	w.endStaging(context.Background())
	w.unlock()
}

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
	plan.Expires, plan.Oldest = expires, epochs[0]
	commit.DeltaLogs = w.deltaLogsOf(commit, plan.Oldest)
	commit.Format = commit.format()
	if err := w.dropDeltaLogs(ctx, commit); err != nil {
		return err
	}
	intentFile, intentErr := prepareJSON(w, intentName, plan)
	commitFile, commitErr := prepareJSON(w, commitName(commit.Epoch), commit.withoutResume())
	if err := cmp.Or(intentErr, commitErr); err != nil {
		return err
	}
	all := append([]store.Upload{intentFile, commitFile}, uploads...)
	if err := store.Prepare(w.store, all); err != nil {
		return err
	}
	intentFile, commitFile, uploads = all[0], all[1], all[2:]
	if err := w.store.Put(ctx, intentFile); err != nil {
		return err
	}
	err = w.store.Put(ctx, uploads...)
	if err == nil {
		err = w.store.Put(ctx, commitFile)
	}
	if err != nil {
		_ = w.applyIntent(ctx) // if this fails too, the next writer does it
		return err
	}
	w.latest, w.epochs = commit, epochs
	return w.applyIntent(ctx)
}

// commitAt is Commit, which reads nothing for the newest epoch.
func (w *Writer) commitAt(ctx context.Context, epoch int64) (*Commit, error) {
	if epoch == w.latest.Epoch {
		return w.latest, nil
	}
	return w.Commit(ctx, epoch)
}

func (w *Writer) noticef(format string, args ...any) {
	if w.options.Notify != nil {
		w.options.Notify(fmt.Sprintf(format, args...))
	}
}

// prepareJSON writes a local file, which goes with the scratch folder unless it is put.
func prepareJSON[T intent | *Commit](w *Writer, name string, value T) (store.Upload, error) {
	upload := store.Upload{Local: w.scratchName(), Name: name}
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return upload, err
	}
	return upload, os.WriteFile(upload.Local, append(text, '\n'), 0o666)
}

func (w *Writer) put(ctx context.Context, name string, contents []byte) error {
	local := w.scratchName()
	err := os.WriteFile(local, contents, 0o666)
	if err == nil {
		err = w.store.Put(ctx, store.Upload{Local: local, Name: name})
	}
	if err != nil {
		_ = os.Remove(local)
	}
	return err
}

// replace is put for a file that may be there already. For a moment there is then neither.
func (w *Writer) replace(ctx context.Context, name string, contents []byte) error {
	if err := w.put(ctx, name, contents); !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := w.store.Remove(ctx, name); err != nil {
		return err
	}
	return w.put(ctx, name, contents)
}

// remove deletes files, in order.
func (w *Writer) remove(ctx context.Context, names []string) error {
	for _, name := range names {
		if err := w.store.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}
