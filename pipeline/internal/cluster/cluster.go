package cluster

import (
	"context"
	"time"
)

// Pipeline is what a coordinator and its workers know of their pipeline.
type Pipeline struct {
	Name   string
	Stages []Stage
}

// Stage is one stage of a Pipeline.
type Stage struct {
	ID, Fingerprint string
	// Remote is set if workers can run the stage. Sources stay with the coordinator.
	Remote bool
}

// RemoteStages returns the ids of the stages that workers can run.
func (p Pipeline) RemoteStages() []string {
	var ids []string
	for _, stage := range p.Stages {
		if stage.Remote {
			ids = append(ids, stage.ID)
		}
	}
	return ids
}

// Observer is told what happens in a cluster, from any goroutine.
type Observer interface {
	Notice(stage, text string)
	WorkersChanged(text string, total int)
	TaskDone(stage string, elapsed time.Duration)
	TaskRetried(stage, text string)
}

func sleep(ctx context.Context, span time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(span):
		return nil
	}
}
