package inputfs

import (
	"context"
	"io/fs"
	"os"
	"path"
	"strconv"
)

// diskFS is the file system of this machine.
type diskFS struct{}

func (diskFS) Stat(_ context.Context, path string) (Info, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Info{}, err
	}
	return describe(path, info), nil
}

func (diskFS) List(_ context.Context, folder string) ([]Info, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var files []Info
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		info, err := os.Stat(name)
		if os.IsNotExist(err) {
			continue // just moved away, or a link to nothing
		}
		if err != nil {
			return nil, err
		}
		// A link to a folder could lead in a circle, and a pipe would block.
		if info.Mode().IsRegular() || entry.IsDir() {
			files = append(files, describe(name, info))
		}
	}
	return files, nil
}

func (diskFS) Open(_ context.Context, file Info) (File, error) { return os.Open(file.Path) }

func describe(path string, info fs.FileInfo) Info {
	modified := info.ModTime()
	return Info{Path: path, Folder: info.IsDir(), Size: info.Size(), Modified: modified, Version: strconv.FormatInt(modified.UnixNano(), 36)}
}
