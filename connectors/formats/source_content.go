package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// content is the bytes of a file, unpacked if it is compressed.
type content struct {
	io.Reader
	compressed bool
	close      func()
}

// readBytes is how much of a file to read at once. One that is Whole may be an object in a bucket, where
// each read is a request.
func (s *Source) readBytes(file inputfs.Info) int {
	if file.Whole {
		return int(min(max(s.budget.share(32), windowBytes), 16<<20))
	}
	return 64 << 10
}

// openContent opens a file to read little of it, or much. The caller closes it.
func (s *Source) openContent(ctx context.Context, file inputfs.Info, much bool) (*content, error) {
	opened, err := s.files.Open(ctx, file)
	if err != nil {
		return nil, err
	}
	raw := io.Reader(io.NewSectionReader(opened, 0, file.Size))
	if much {
		raw = inputfs.NewReader(opened, file, s.readBytes(file))
	}
	buffered := bufio.NewReaderSize(raw, 16*headBytes)
	c := &content{Reader: buffered, close: func() { _ = opened.Close() }}
	magic, _ := buffered.Peek(len(zstdMagic)) // an error comes again with the first Read
	if !isCompressed(magic) {
		return c, nil
	}
	unpacked, err := newUnpacker(buffered, magic, budget{})
	if err != nil {
		c.close()
		return nil, err
	}
	return &content{Reader: unpacked, compressed: true, close: func() { _, _ = unpacked.Close(), opened.Close() }}, nil
}

// readHead returns the first headBytes of a file's content.
func (s *Source) readHead(ctx context.Context, file inputfs.Info) (head []byte, compressed bool, err error) {
	c, err := s.openContent(ctx, file, false)
	if err != nil {
		return nil, false, err
	}
	defer c.close()
	head, err = io.ReadAll(io.LimitReader(c, headBytes))
	return head, c.compressed, err
}

// identify sets an origin's Length, Sum and Head to those of a file's whole content.
func (s *Source) identify(ctx context.Context, file inputfs.Info, o *origin) error {
	c, err := s.openContent(ctx, file, true)
	if err != nil {
		return err
	}
	defer c.close()
	sum := newChecksum()
	head, err := io.ReadAll(io.TeeReader(io.LimitReader(c, headBytes), sum))
	if err != nil {
		return err
	}
	rest, err := io.Copy(sum, c)
	o.Length, o.Sum, o.Head = int64(len(head))+rest, sum.Sum32(), hashHead(head)
	return err
}

// prefix is an origin whose content a file starts with.
type prefix struct {
	*origin
	whole bool // the file holds nothing more
}

// findPrefixes checks the candidates in one pass over a file, and returns the longest match first.
func (s *Source) findPrefixes(ctx context.Context, file inputfs.Info, candidates []*origin) ([]prefix, error) {
	if len(candidates) == 0 {
		return nil, nil
	}
	c, err := s.openContent(ctx, file, true)
	if err != nil {
		return nil, err
	}
	defer c.close()
	slices.SortStableFunc(candidates, func(a, b *origin) int { return cmp.Compare(a.Length, b.Length) })
	var found []prefix
	in, sum, at := bufio.NewReader(c), newChecksum(), int64(0)
	for _, o := range candidates {
		n, err := io.Copy(sum, io.LimitReader(in, o.Length-at))
		at += n
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if at == o.Length && sum.Sum32() == o.Sum {
			_, err := in.Peek(1)
			found = append(found, prefix{o, errors.Is(err, io.EOF)})
		}
	}
	slices.Reverse(found)
	return found, nil
}

// compareContents reports whether one file's content starts with all of the other's. If so, shared is
// the shorter length, and order compares the first file's length with the second's.
func (s *Source) compareContents(ctx context.Context, first, second inputfs.Info) (nested bool, shared int64, order int, err error) {
	var readers [2]*bufio.Reader
	for i, file := range []inputfs.Info{first, second} {
		c, err := s.openContent(ctx, file, true)
		if err != nil {
			return false, 0, 0, err
		}
		defer c.close()
		readers[i] = bufio.NewReaderSize(c, 16*headBytes)
	}
	for ctx.Err() == nil {
		var blocks [2][]byte
		for i, reader := range readers {
			blocks[i], err = reader.Peek(reader.Size())
			if err != nil && !errors.Is(err, io.EOF) {
				return false, 0, 0, err
			}
		}
		n := min(len(blocks[0]), len(blocks[1]))
		if !bytes.Equal(blocks[0][:n], blocks[1][:n]) {
			return false, 0, 0, nil
		}
		if n == 0 {
			return true, shared, cmp.Compare(len(blocks[0]), len(blocks[1])), nil
		}
		shared += int64(n)
		for _, reader := range readers {
			_, _ = reader.Discard(n) // they are buffered
		}
	}
	return false, 0, 0, ctx.Err()
}
