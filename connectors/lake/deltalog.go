package lake

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"

	"github.com/joistflow/joist/connectors/internal/delta"
	"github.com/joistflow/joist/schemas"
)

const (
	// engineName marks the entries that Joist wrote.
	engineName = "Joist"
	// checkpointEvery bounds the entries that a reader of the newest version replays.
	checkpointEvery = 10
)

// errLogDamaged says that a log cannot be continued. The commits hold all that it takes to write it again.
var errLogDamaged = errors.New("is damaged")

// deltaLog writes the Delta log of one table. Version N is epoch N, and is written after its commit.
type deltaLog struct {
	writer *Writer
	table  string

	loaded      bool
	first, last int64   // the versions that have entries; last is -1 if there are none
	checkpoints []int64 // ascending
	pointer     int64   // the version that the pointer file names, or -1
	newest      delta.Snapshot
	oldest      *delta.Snapshot // at version first, once retention has needed it
	masks       masks
}

func (l *deltaLog) name(file string) string { return path.Join(l.table, delta.LogDir, file) }

// sync brings the log up to the newest commit, and drops the versions before the oldest epoch.
func (l *deltaLog) sync(ctx context.Context, from, oldest int64) error {
	err := l.update(ctx, from, oldest)
	if errors.Is(err, errLogDamaged) {
		l.writer.noticef("%v; writing the Delta log again", err)
		if err = l.clear(ctx); err == nil {
			err = l.update(ctx, from, oldest)
		}
	}
	l.loaded = err == nil
	return err
}

func (l *deltaLog) update(ctx context.Context, from, oldest int64) error {
	if !l.loaded {
		if err := l.load(ctx, oldest); err != nil {
			return err
		}
	}
	for epoch := max(l.last+1, from, oldest); epoch <= l.writer.latest.Epoch; epoch++ {
		commit, err := l.writer.commitAt(ctx, epoch)
		if errors.Is(err, schemas.ErrDamaged) || errors.Is(err, fs.ErrNotExist) { // a log can have no gap
			l.writer.noticef("epoch %d cannot be read, so the Delta log of %s starts after it", epoch, l.table)
			err = l.clear(ctx)
		} else if err == nil {
			err = l.append(ctx, commit)
		}
		if err != nil {
			return err
		}
	}
	return l.expire(ctx, oldest)
}

func (l *deltaLog) reset() {
	*l = deltaLog{writer: l.writer, table: l.table, loaded: true, last: -1, pointer: -1}
}

func (l *deltaLog) damagedf(file, format string, args ...any) error {
	return fmt.Errorf("%s %w: %s", l.writer.store.Location(l.name(file)), errLogDamaged, fmt.Sprintf(format, args...))
}

// load takes up the log as the last writer left it.
func (l *deltaLog) load(ctx context.Context, oldest int64) error {
	l.reset()
	names, err := l.writer.store.List(ctx, l.name(""))
	if err != nil {
		return err
	}
	entries, checkpoints := delta.Versions(names)
	if len(entries) == 0 {
		if len(checkpoints) > 0 {
			return l.damagedf("", "it has no entries")
		}
		return nil
	}
	first, last := entries[0], entries[len(entries)-1]
	// Whose log it is must be known before it is called damaged, and so removed.
	if _, err := l.readEntry(ctx, last); err != nil {
		return err
	}
	reachesOldest := first == 0 || slices.ContainsFunc(checkpoints, func(version int64) bool { return first <= version && version <= max(first, oldest) })
	if int64(len(entries)) != last-first+1 || !reachesOldest || last < oldest-1 || last > l.writer.latest.Epoch {
		return l.damagedf("", "its versions do not match the lake's epochs")
	}
	l.first, l.last, l.checkpoints = first, last, checkpoints
	var pointer delta.Pointer
	if text, err := l.writer.readAll(ctx, l.name(delta.PointerName)); err == nil && json.Unmarshal(text, &pointer) == nil {
		l.pointer = pointer.Version
	}
	l.newest, err = l.snapshotAt(ctx, last)
	return err
}

func (l *deltaLog) read(ctx context.Context, file string, decode func([]byte) ([]delta.Action, error)) ([]delta.Action, error) {
	contents, err := l.writer.readAll(ctx, l.name(file))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, l.damagedf(file, "it is missing")
	} else if err != nil {
		return nil, err
	}
	actions, err := decode(contents)
	if err != nil {
		return nil, l.damagedf(file, "%v", err)
	}
	return actions, nil
}

func (l *deltaLog) readEntry(ctx context.Context, version int64) ([]delta.Action, error) {
	actions, err := l.read(ctx, delta.EntryName(version), delta.DecodeEntry)
	if err == nil && (actions[0].CommitInfo == nil || actions[0].CommitInfo.Engine != engineName) {
		return nil, l.foreignError(version)
	}
	return actions, err
}

func (l *deltaLog) foreignError(version int64) error {
	return fmt.Errorf("%s was not written by Joist, and other engines may only read its tables; remove the folder %s, and the next run writes it again",
		l.name(delta.EntryName(version)), l.name(""))
}

// snapshotAt reads a version from the last checkpoint before it.
func (l *deltaLog) snapshotAt(ctx context.Context, version int64) (snapshot delta.Snapshot, err error) {
	start := int64(-1)
	if after, _ := slices.BinarySearch(l.checkpoints, version+1); after > 0 {
		start = l.checkpoints[after-1]
		actions, err := l.read(ctx, delta.CheckpointName(start), delta.DecodeCheckpoint)
		if err != nil {
			return snapshot, err
		}
		snapshot.Apply(actions)
	}
	return snapshot, l.replay(ctx, &snapshot, start, version)
}

// replay takes a snapshot from one version to a later one.
func (l *deltaLog) replay(ctx context.Context, snapshot *delta.Snapshot, from, to int64) error {
	for version := from + 1; version <= to; version++ {
		actions, err := l.readEntry(ctx, version)
		if err != nil {
			return err
		}
		snapshot.Apply(actions)
	}
	return nil
}

// append writes the version of a commit. A log starts with the first epoch that has its table: at
// version 0 if that is epoch 1, and otherwise with a checkpoint.
func (l *deltaLog) append(ctx context.Context, commit *Commit) error {
	if _, present := commit.Table(l.table); !present && l.last < 0 {
		return nil
	}
	next, err := l.describe(ctx, commit)
	if err != nil {
		return err
	}
	if l.last < 0 && commit.Epoch == 1 {
		if err := l.putEntry(ctx, 0, commit, delta.Snapshot{Protocol: next.Protocol, Metadata: next.Metadata}); err != nil {
			return err
		}
	}
	if err := l.putEntry(ctx, commit.Epoch, commit, next); err != nil {
		return err
	}
	if commit.Epoch == l.first || commit.Epoch%checkpointEvery == 0 {
		return l.putCheckpoint(ctx, commit.Epoch, next)
	}
	return nil
}

func (l *deltaLog) putEntry(ctx context.Context, version int64, commit *Commit, next delta.Snapshot) error {
	info := &delta.CommitInfo{Timestamp: commit.Time.UnixMilli(), Operation: "WRITE", Engine: engineName}
	text, err := delta.EncodeEntry(append([]delta.Action{{CommitInfo: info}}, delta.Diff(l.newest, next, info.Timestamp)...))
	if err == nil {
		err = l.writer.put(ctx, l.name(delta.EntryName(version)), text)
	}
	if errors.Is(err, fs.ErrExist) {
		return l.foreignError(version)
	} else if err != nil {
		return err
	}
	if l.last < 0 {
		l.first = version
	}
	l.last, l.newest = version, next
	return nil
}

// putCheckpoint writes a version's checkpoint unless it has one, and points to it if it is the newest.
func (l *deltaLog) putCheckpoint(ctx context.Context, version int64, snapshot delta.Snapshot) error {
	contents, rows, err := delta.EncodeCheckpoint(snapshot)
	if err != nil {
		return err
	}
	at, exists := slices.BinarySearch(l.checkpoints, version)
	if !exists {
		if err := l.writer.replace(ctx, l.name(delta.CheckpointName(version)), contents); err != nil {
			return err
		}
		l.checkpoints = slices.Insert(l.checkpoints, at, version)
	}
	if at < len(l.checkpoints)-1 {
		return nil
	}
	text, err := json.Marshal(delta.Pointer{Version: version, Rows: rows})
	if err != nil {
		return err
	}
	l.pointer = version
	return l.writer.replace(ctx, l.name(delta.PointerName), text)
}

// expire removes the versions before the oldest epoch. That one gets a checkpoint first, and the pointer
// leaves any that is to go, so the kept versions can be read at every step.
func (l *deltaLog) expire(ctx context.Context, oldest int64) error {
	if err := l.repairPointer(ctx); err != nil || l.last < 0 || max(l.first, 1) >= oldest {
		return err
	}
	if l.oldest == nil {
		snapshot, err := l.snapshotAt(ctx, oldest)
		if err != nil {
			return err
		}
		l.oldest = &snapshot
	} else if err := l.replay(ctx, l.oldest, l.first, oldest); err != nil {
		return err
	}
	if !slices.Contains(l.checkpoints, oldest) {
		if err := l.putCheckpoint(ctx, oldest, *l.oldest); err != nil {
			return err
		}
	}
	var names []string
	for ; l.checkpoints[0] < oldest; l.checkpoints = l.checkpoints[1:] {
		names = append(names, l.name(delta.CheckpointName(l.checkpoints[0])))
	}
	for ; l.first < oldest; l.first++ {
		names = append(names, l.name(delta.EntryName(l.first)))
	}
	return l.writer.remove(ctx, names)
}

// repairPointer points to the newest checkpoint, if a crash came between writing the two.
func (l *deltaLog) repairPointer(ctx context.Context) error {
	if len(l.checkpoints) == 0 || l.pointer == slices.Max(l.checkpoints) {
		return nil
	}
	version := slices.Max(l.checkpoints)
	snapshot, err := l.snapshotAt(ctx, version)
	if err != nil {
		return err
	}
	return l.putCheckpoint(ctx, version, snapshot)
}

// clear removes the log and its vectors. The checkpoints go first and then the oldest entries, so what a
// crash leaves is either whole or unreadable, and never an older version that passes for the newest.
func (l *deltaLog) clear(ctx context.Context) error {
	inLog, err := l.writer.store.List(ctx, l.name(""))
	if err != nil {
		return err
	}
	inTable, err := l.writer.store.List(ctx, l.table)
	if err != nil {
		return err
	}
	entries, checkpoints := delta.Versions(inLog)
	names := []string{l.name(delta.PointerName)}
	for _, version := range checkpoints {
		names = append(names, l.name(delta.CheckpointName(version)))
	}
	for _, version := range entries {
		names = append(names, l.name(delta.EntryName(version)))
	}
	for _, name := range inTable {
		if isVectorName(name) {
			names = append(names, path.Join(l.table, name))
		}
	}
	l.reset()
	return l.writer.remove(ctx, names)
}
