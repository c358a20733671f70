package shard

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
)

// Call names a kind of task, for a job that has several. T is what such a task says, and R what it returns.
type Call[T, R any] string

func (c Call[T, R]) prefix() []byte { return []byte(c + ":") }

// Send has scatter do the tasks, each by a call of Answer, and returns their results in order.
func (c Call[T, R]) Send(ctx context.Context, scatter func(context.Context, [][]byte) ([][]byte, error), tasks ...T) (_ []R, err error) {
	encoded := make([][]byte, len(tasks))
	for i, task := range tasks {
		if encoded[i], err = appendGob(c.prefix(), task); err != nil {
			return nil, err
		}
	}
	answers, err := scatter(ctx, encoded)
	if err != nil {
		return nil, err
	}
	results := make([]R, len(answers))
	for i, answer := range answers {
		if err := gob.NewDecoder(bytes.NewReader(answer)).Decode(&results[i]); err != nil {
			return nil, fmt.Errorf("read the result of a %s task: %w", c, err)
		}
	}
	return results, nil
}

// Is reports whether a task is of this kind.
func (c Call[T, R]) Is(task []byte) bool { return bytes.HasPrefix(task, c.prefix()) }

// Answer does a task that Send has sent.
func (c Call[T, R]) Answer(encoded []byte, do func(T) (R, error)) ([]byte, error) {
	var task T
	body, ok := bytes.CutPrefix(encoded, c.prefix())
	if !ok || gob.NewDecoder(bytes.NewReader(body)).Decode(&task) != nil {
		return nil, fmt.Errorf("%.20q is no %s task", encoded, c)
	}
	result, err := do(task)
	if err != nil {
		return nil, err
	}
	return appendGob(nil, result)
}

func appendGob[V any](to []byte, value V) ([]byte, error) {
	buffer := bytes.NewBuffer(to)
	err := gob.NewEncoder(buffer).Encode(value)
	return buffer.Bytes(), err
}
