package lake

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
)

// parallelLogs hides the latency of syncing, and of a bucket.
const parallelLogs = 8

// DeltaLog says that a table has a Delta log. A table that is no longer saved keeps its log, with no rows
// in the later versions, until its last epoch has expired.
type DeltaLog struct {
	Table string `json:"table"`
	From  int64  `json:"from"`  // no epoch before this one is in the log
	Until int64  `json:"until"` // the last epoch that has the table
}

// DeltaToggled reports whether it takes a new commit to start or to end the Delta logs.
func (w *Writer) DeltaToggled() bool {
	return (len(w.deltaLogsOf(w.latest, 0)) > 0) != (len(w.latest.DeltaLogs) > 0)
}

// deltaLogsOf returns the logs that the lake is to have once a commit is in.
func (w *Writer) deltaLogsOf(commit *Commit, oldest int64) []DeltaLog {
	if !w.options.Delta {
		return nil
	}
	logs, from := slices.Clone(w.latest.DeltaLogs), commit.Epoch
	if len(logs) == 0 { // the logs are new, and cover the epochs before them too
		from = oldest
	}
	for _, table := range commit.Tables {
		at := indexOfLog(logs, table.Name)
		if at < 0 {
			at, logs = len(logs), append(logs, DeltaLog{Table: table.Name, From: from})
		}
		logs[at].Until = commit.Epoch
	}
	return slices.DeleteFunc(logs, func(log DeltaLog) bool { return log.Until < oldest })
}

func indexOfLog(logs []DeltaLog, table string) int {
	return slices.IndexFunc(logs, func(log DeltaLog) bool { return log.Table == table })
}

func (w *Writer) deltaLog(table string) *deltaLog {
	if w.logs[table] == nil {
		w.logs[table] = &deltaLog{writer: w, table: table}
	}
	return w.logs[table]
}

// syncDeltaLogs brings the logs that the newest commit lists up to date.
func (w *Writer) syncDeltaLogs(ctx context.Context, oldest int64) error {
	var group errgroup.Group
	group.SetLimit(parallelLogs)
	for _, listed := range w.latest.DeltaLogs {
		log := w.deltaLog(listed.Table)
		group.Go(func() error {
			if err := log.sync(ctx, listed.From, oldest); err != nil {
				return fmt.Errorf("the Delta log of %s lags behind epoch %d: %w", listed.Table, w.latest.Epoch, err)
			}
			return nil
		})
	}
	return group.Wait()
}

// dropDeltaLogs removes the logs that the next commit does not list; a reader would take one that was left
// for the present table. It comes before that commit, so that after a crash the last one still lists them.
func (w *Writer) dropDeltaLogs(ctx context.Context, next *Commit) error {
	for _, listed := range w.latest.DeltaLogs {
		if indexOfLog(next.DeltaLogs, listed.Table) >= 0 {
			continue
		}
		log := w.deltaLog(listed.Table)
		delete(w.logs, listed.Table)
		if err := log.clear(ctx); err != nil {
			return fmt.Errorf("remove the Delta log of %s: %w", listed.Table, err)
		}
	}
	return nil
}
