package stageutil

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// Disk keeps shards in the job's scratch folder, and adds the remedies to their errors.
func Disk(job *pipeline.Job) sharded.Disk {
	return func(body func(sharded.Store) error) error { return withStore(job, body) }
}

func withStore(job *pipeline.Job, body func(sharded.Store) error) error {
	const diskFormat = "keep shards on disk: %w; free some space, or raise --memory"
	file, err := os.CreateTemp(job.Scratch(), "shards-")
	if err != nil {
		return fmt.Errorf(diskFormat, err)
	}
	// Where an open file can be removed, even a killed process leaves nothing behind.
	removed := os.Remove(file.Name()) == nil
	defer func() {
		_ = file.Close()
		if !removed {
			_ = os.Remove(file.Name())
		}
	}()
	err = body(sharded.NewFileStore(file))
	if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == file.Name() {
		return fmt.Errorf(diskFormat, err)
	}
	if _, ok := errors.AsType[*sharded.TooLargeError](err); ok {
		return fmt.Errorf("%w, and this job has %d MB of --memory; raise that, or leave large groups out with a filter stage's max_size",
			err, job.Resources.Memory>>20)
	}
	return err
}
