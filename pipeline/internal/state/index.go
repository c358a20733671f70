package state

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

const (
	// minBaseBytes is the size from which an array has a file of its own.
	minBaseBytes = 256 << 10
	blockBytes   = 64
	pageBytes    = 4 << 10
	// An array's file is written again once a patch touches one of so many of its pages. Each restart
	// copies those pages, which costs about as much as writing them.
	pagesPerPatched = 3
)

// Index is the arrays of one tracker, as the lake holds them. Each large array has a base file, which is
// mapped copy-on-write. One more file, the manifest, has the small arrays and all that differs from the bases.
type Index struct {
	// Files is the manifest and then the bases, or nil if nothing is stored.
	Files []lake.File

	bases   map[string]base // by array, once they are read
	release []func() error
}

type base struct {
	lake.File
	contents store.File
}

// manifest is stored with gob, so the names of the fields are the format.
type manifest struct {
	Architecture string // arrays hold numbers as they lie in memory
	Arrays       []arrayPatch
}

// arrayPatch makes an array of Length bytes from its base: Blocks are replaced by Changed, and Tail ends it.
type arrayPatch struct {
	Name          string
	Base          string // a path, or none
	Length        int
	Blocks        []uint32
	Changed, Tail []byte
}

// Read returns the arrays, or nil if there are none that this machine can use. They are valid until Close.
func (x *Index) Read(ctx context.Context, from *lake.Lake) (map[string][]byte, error) {
	stored, err := readManifest(ctx, from, x.Files[0])
	if err != nil || stored.Architecture != runtime.GOARCH {
		return nil, err
	}
	loaded := make([]loadedArray, len(stored.Arrays))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, patch := range stored.Arrays {
		group.Go(func() error { return loaded[i].load(ctx, from, x.Files, patch) })
	}
	err = group.Wait()
	arrays, bases := map[string][]byte{}, map[string]base{}
	for i, array := range loaded {
		name := stored.Arrays[i].Name
		arrays[name], x.release = array.bytes, append(x.release, array.release...)
		if array.base.contents != nil {
			bases[name] = array.base
		}
	}
	if err != nil {
		return nil, err
	}
	x.bases = bases
	return arrays, nil
}

func readManifest(ctx context.Context, from *lake.Lake, file lake.File) (stored manifest, err error) {
	contents, err := from.OpenFile(ctx, file)
	if err != nil {
		return stored, err
	}
	defer contents.Close()
	if err := gob.NewDecoder(io.NewSectionReader(contents, 0, contents.Size())).Decode(&stored); err != nil {
		return stored, fmt.Errorf("%w: %s: %w", schemas.ErrDamaged, from.Location(file), err)
	}
	return stored, nil
}

type loadedArray struct {
	bytes   []byte
	base    base
	release []func() error
}

func (a *loadedArray) load(ctx context.Context, from *lake.Lake, files []lake.File, patch arrayPatch) (err error) {
	kept, capacity := patch.Length-len(patch.Tail), patch.Length+patch.Length/8+pageBytes
	at := slices.IndexFunc(files, func(file lake.File) bool { return file.Path == patch.Base })
	switch {
	case patch.Base == "":
		a.bytes = allocate(capacity)
	case at < 0:
		return fmt.Errorf("%w: the commit does not list %s", schemas.ErrDamaged, patch.Base)
	default:
		contents, err := from.OpenFile(ctx, files[at])
		if err != nil {
			return err
		}
		a.base, a.release = base{File: files[at], contents: contents}, append(a.release, contents.Close)
		var unmap func() error
		if a.bytes, unmap, err = mapPrivately(contents, kept, capacity); err != nil {
			return fmt.Errorf("load %s: %w", from.Location(files[at]), err)
		}
		a.release = append(a.release, unmap)
	}
	a.bytes = a.bytes[:patch.Length]
	for i, block := range patch.Blocks {
		copy(a.bytes[int(block)*blockBytes:], patch.Changed[i*blockBytes:][:blockBytes])
	}
	copy(a.bytes[kept:], patch.Tail)
	return nil
}

// Write stores the arrays as part of an epoch. An index can be built again, so its files are not synced.
func (x *Index) Write(files *lake.Epoch, name string, arrays map[string][]byte) error {
	names := slices.Sorted(maps.Keys(arrays))
	stored := manifest{Architecture: runtime.GOARCH, Arrays: make([]arrayPatch, len(names))}
	written := make([]lake.File, 1+len(names))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, arrayName := range names {
		group.Go(func() (err error) {
			stored.Arrays[i], written[1+i], err = writeArray(files, fmt.Sprintf("%s.%d", name, i), arrays[arrayName], x.bases[arrayName])
			stored.Arrays[i].Name = arrayName
			return err
		})
	}
	err := group.Wait()
	if err == nil {
		written[0], err = files.WriteState(name, true, func(w io.Writer) error { return gob.NewEncoder(w).Encode(stored) })
	}
	x.Files, x.bases = slices.DeleteFunc(written, func(file lake.File) bool { return file.Path == "" }), nil
	return err
}

// writeArray returns an array's patch, and the base that it needs: none, the old one, or one that it writes.
func writeArray(files *lake.Epoch, name string, array []byte, old base) (arrayPatch, lake.File, error) {
	if len(array) < minBaseBytes {
		return arrayPatch{Length: len(array), Tail: array}, lake.File{}, nil
	}
	if old.contents != nil {
		if patch, small, err := old.diff(array); small || err != nil {
			return patch, old.File, err
		}
	}
	file, err := files.WriteState(name, true, func(w io.Writer) error {
		_, err := w.Write(array)
		return err
	})
	return arrayPatch{Base: file.Path, Length: len(array)}, file, err
}

// diff compares an array with its base. It gives up once the patch is no longer small.
func (b base) diff(array []byte) (patch arrayPatch, small bool, err error) {
	common := min(len(array), int(b.Bytes)) &^ (blockBytes - 1)
	patch = arrayPatch{Base: b.Path, Length: len(array), Tail: array[common:]}
	pagesLeft := (common/pagesPerPatched - len(patch.Tail) - (int(b.Bytes) - common)) / pageBytes
	buffer := make([]byte, minBaseBytes)
	for start := 0; start < common && pagesLeft >= 0; start += len(buffer) {
		old := buffer[:min(len(buffer), common-start)]
		if _, err := b.contents.ReadAt(old, int64(start)); err != nil {
			return patch, false, fmt.Errorf("read %s: %w", b.Path, err)
		}
		at := start
		for page := range slices.Chunk(old, pageBytes) {
			if !bytes.Equal(page, array[at:at+len(page)]) {
				patch.addBlocks(page, array, at)
				pagesLeft--
			}
			at += len(page)
		}
	}
	return patch, pagesLeft >= 0, nil
}

// addBlocks takes the blocks in which the array, from an offset on, differs from its old bytes there.
func (p *arrayPatch) addBlocks(old, array []byte, at int) {
	for block := range slices.Chunk(old, blockBytes) {
		if now := array[at : at+blockBytes]; !bytes.Equal(block, now) {
			p.Blocks, p.Changed = append(p.Blocks, uint32(at/blockBytes)), append(p.Changed, now...)
		}
		at += blockBytes
	}
}

// Close frees the arrays that Read returned.
func (x *Index) Close() (err error) {
	for _, release := range x.release {
		err = errors.Join(err, release())
	}
	x.release, x.bases = nil, nil
	return err
}
