package main

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// createFile writes a file that must be new, and leaves none if it fails.
func createFile(path string, contents []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(contents)
	err = errors.Join(err, file.Close())
	if err != nil {
		_ = os.Remove(path)
	}
	return err
}

// replaceFile replaces a file atomically, so that neither a failure nor a reader sees half of it.
func replaceFile(path string, contents []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	old, err := os.Stat(path)
	if err != nil {
		return err
	}
	next := filepath.Join(filepath.Dir(path), ".joist-"+rand.Text())
	if err := createFile(next, contents, old.Mode().Perm()); err != nil {
		return err
	}
	err = os.Rename(next, path)
	if err != nil {
		_ = os.Remove(next)
	}
	return err
}
