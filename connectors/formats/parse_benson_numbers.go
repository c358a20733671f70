package formats

import (
	"context"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// numberStream is the numbers of a file, one to a line, which another goroutine unpacks and parses.
type numberStream struct {
	full, free chan []int64
	block      []int64
	unread     []int64 // the end of block
	// These may be read once full is closed.
	count int64
	err   error
}

const (
	blockNumbers = 16 << 10
	blocksAhead  = 3
)

// streamNumbers starts on a file. Parse gets the lines that are not plain digits. Convert may change each
// run of numbers, which starts at the given line. The caller ends the stream with finish.
func (b *builder) streamNumbers(ctx context.Context, file *bensonFile, parse func([]byte) (int64, bool), convert func(run []int64, line int) error) *numberStream {
	s := &numberStream{full: make(chan []int64, blocksAhead), free: make(chan []int64, blocksAhead)}
	for range blocksAhead {
		s.free <- nil
	}
	go func() {
		defer close(s.full)
		block := <-s.free
		s.err = b.eachRun(file, parse, func(run []int64, line int) error {
			if len(block)+len(run) > blockNumbers {
				s.full <- block
				block = (<-s.free)[:0]
			}
			if err := convert(run, line); err != nil {
				return err
			}
			block, s.count = append(block, run...), s.count+int64(len(run))
			return ctx.Err()
		})
		s.full <- block
	}()
	return s
}

// take returns the next numbers: at most so many, and none only at the end.
func (s *numberStream) take(most int) []int64 {
	for len(s.unread) == 0 {
		if s.block != nil {
			s.free <- s.block
		}
		var open bool
		if s.block, open = <-s.full; !open {
			return nil
		}
		s.unread = s.block
	}
	taken := s.unread[:min(most, len(s.unread))]
	s.unread = s.unread[len(taken):]
	return taken
}

// finish passes over the rest of the numbers, and returns the file's error. It may be called on nil.
func (s *numberStream) finish() error {
	if s == nil {
		return nil
	}
	for more := true; more; {
		more = len(s.take(blockNumbers)) > 0
	}
	return s.err
}

// eachRun visits the numbers of a file, one to a line, in runs that start at the given line. Parse
// gets the lines that are not plain digits. Looking a run up in one loop lets its cache misses overlap.
func (b *builder) eachRun(file *bensonFile, parse func([]byte) (int64, bool), visit func(run []int64, line int) error) error {
	var t text
	run := make([]int64, 0, 1024)
	for data, err := range b.eachChunk(file) {
		if err != nil {
			return fmt.Errorf("%s: %w", file.path, err)
		}
		for t.data, t.at = data, 0; !t.done(); {
			first := t.line + 1
			run = t.appendPlainLines(run[:0])
			if len(run) == 0 {
				line := cell.Trim(t.next())
				if isComment(line, "#") {
					continue
				}
				n, ok := parse(line)
				if !ok {
					return fmt.Errorf("%s:%d: %s is not a whole number; this file holds one on each line", file.path, first, cell.Quote(line))
				}
				run = append(run, n)
			}
			if err := visit(run, first); err != nil {
				return err
			}
		}
	}
	return nil
}

// appendPlainLines reads lines of nothing but digits, as many as there is room for.
func (t *text) appendPlainLines(numbers []int64) []int64 {
	data, at := t.data, t.at
	for ; len(numbers) < cap(numbers); t.line++ {
		n, end := readDigits(data, at)
		if end == len(data) || data[end] != '\n' || end == at || end-at > maxPlainDigits {
			break
		}
		numbers, at = append(numbers, int64(n)), end+1
	}
	t.at = at
	return numbers
}
