package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"
)

const (
	lockName    = "_lock"
	scratchName = "_joist_scratch"
	// parallelSyncs lets the file system commit many files in one journal write.
	parallelSyncs = 16
)

type diskStore struct{ root string }

type diskFile struct {
	*os.File
	size int64
}

func (f diskFile) Size() int64 { return f.size }

func (d diskStore) Location(name string) string {
	return filepath.Join(d.root, filepath.FromSlash(name))
}

func (d diskStore) Open(_ context.Context, name string) (File, error) {
	file, err := os.Open(d.Location(name))
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return diskFile{File: file, size: info.Size()}, nil
}

func (d diskStore) List(_ context.Context, dir string) ([]string, error) {
	entries, err := os.ReadDir(d.Location(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

func (d diskStore) Lock(context.Context) (string, func(), error) {
	if err := os.MkdirAll(d.root, 0o777); err != nil {
		return "", nil, err
	}
	lock := flock.New(d.Location(lockName), flock.SetPermissions(0o666))
	locked, err := lock.TryLock()
	if err != nil {
		return "", nil, fmt.Errorf("lock: %w", err)
	}
	if !locked {
		return "", nil, ErrLocked
	}
	// Inside the lake, so that Put is a rename. What a crashed writer left there is removed.
	scratch := d.Location(scratchName)
	unlock := func() {
		_ = os.RemoveAll(scratch)
		_ = lock.Unlock()
	}
	if err := errors.Join(os.RemoveAll(scratch), os.Mkdir(scratch, 0o777)); err != nil {
		unlock()
		return "", nil, err
	}
	return scratch, unlock, nil
}

func (d diskStore) Put(_ context.Context, uploads ...Upload) error {
	dirs := map[string]bool{}
	for _, upload := range uploads {
		if !upload.Disposable {
			for dir := upload.Name; dir != "."; {
				dir = path.Dir(dir)
				dirs[d.Location(dir)] = true
			}
		}
	}
	if err := syncUploads(slices.Clone(uploads)); err != nil {
		return err
	}
	for _, upload := range uploads {
		if upload.Staged != "" {
			upload.Local = d.Location(upload.Staged)
		}
		if err := renameNoReplace(upload.Local, d.Location(upload.Name)); err != nil {
			return err
		}
	}
	if runtime.GOOS == "windows" { // it cannot sync a folder, and journals the move
		return nil
	}
	return syncAll(dirs, os.O_RDONLY)
}

// renameNoReplace is a rename that never replaces a file.
func renameNoReplace(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := os.Link(from, to); err == nil {
		return os.Remove(from)
	}
	// Either the name is taken, or the file system has no hard links.
	if _, err := os.Lstat(to); err == nil {
		return &fs.PathError{Op: "create", Path: to, Err: fs.ErrExist}
	}
	return os.Rename(from, to)
}

// syncUploads syncs the local files that need it, and marks them.
func syncUploads(uploads []Upload) error {
	files := map[string]bool{}
	for _, upload := range uploads {
		if !upload.Disposable && upload.Staged == "" && !upload.synced {
			files[upload.Local] = true
		}
	}
	err := syncAll(files, os.O_WRONLY)
	for i := range uploads {
		uploads[i].synced = err == nil
	}
	return err
}

func syncAll(paths map[string]bool, flag int) error {
	var group errgroup.Group
	group.SetLimit(parallelSyncs)
	for name := range paths {
		group.Go(func() error {
			file, err := os.OpenFile(name, flag, 0)
			if err != nil {
				return err
			}
			return errors.Join(file.Sync(), file.Close())
		})
	}
	return group.Wait()
}

func (d diskStore) Remove(_ context.Context, name string) error {
	if err := os.Remove(d.Location(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// A folder is removed with its last file. A symbolic link to a folder is the user's, and stays.
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(d.Location(dir)); err != nil || !info.IsDir() {
			break
		}
		if err := os.Remove(d.Location(dir)); err != nil { // it is not empty
			break
		}
	}
	return nil
}
