package observe

import (
	"fmt"
	"os"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

// progress tells the user how a run is going: notices, a closing line for each stage, and on a
// terminal a bar for each stage at work.
type progress struct {
	Options
	terminal     bool
	width        int // of the longest id
	disconnected bool

	display *mpb.Progress
	bars    map[string]*mpb.Bar
}

func newProgress(config *pipeline.Config, options Options) *progress {
	p := &progress{Options: options, bars: map[string]*mpb.Bar{}}
	if file, isFile := p.Out.(*os.File); isFile {
		p.terminal = term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	}
	for _, stage := range config.Stages {
		p.width = max(p.width, len(stage.ID))
	}
	return p
}

func (p *progress) observe(event pipeline.Event) {
	switch event.Kind {
	case pipeline.Notice, pipeline.TaskRetried:
		if event.Stage != "" {
			event.Text = event.Stage + ": " + event.Text
		}
		p.printf("%s", render.Printable(event.Text))
	case pipeline.Disconnected:
		p.printf("lost the connection to NATS; trying again")
		p.disconnected = true
	case pipeline.Connected:
		if p.disconnected {
			p.printf("reached NATS again")
		}
	default:
		if !p.Quiet {
			p.step(event)
		}
	}
}

func (p *progress) step(event pipeline.Event) {
	switch event.Kind {
	case pipeline.Staffed:
		p.printf("%s", render.Printable(event.Text))
	case pipeline.TaskDone:
		if p.ShowTasks {
			p.printf("%-*s task done in %s", p.width, event.Stage, formatDuration(event.Elapsed))
		}
	case pipeline.Progress:
		p.advance(event)
	case pipeline.Computed:
		p.finishStage(event, formatDuration(event.Elapsed))
	case pipeline.Updated:
		p.finishStage(event, formatDuration(event.Elapsed)+", updated")
	case pipeline.Unchanged:
		p.finishStage(event, "unchanged")
	case pipeline.Published:
		p.finishStage(event, fmt.Sprintf("%s, published epoch %d", formatDuration(event.Elapsed), event.Epoch))
	case pipeline.Committed:
		p.stopBars()
		if p.ShowCommits {
			p.printf("committed epoch %d in %s", event.Epoch, formatDuration(event.Elapsed))
		}
	case pipeline.UpToDate:
		p.stopBars()
		p.printf("nothing new: epoch %d is up to date", event.Epoch)
	}
}

func (p *progress) advance(event pipeline.Event) {
	if !p.terminal {
		return
	}
	if p.display == nil {
		p.display = mpb.New(mpb.WithOutput(p.Out), mpb.WithWidth(40), mpb.WithRefreshRate(100*time.Millisecond))
	}
	bar, shown := p.bars[event.Stage]
	if !shown {
		bar = p.display.AddBar(0,
			mpb.PrependDecorators(decor.Name(fmt.Sprintf("%-*s ", p.width, event.Stage))),
			mpb.AppendDecorators(decor.Percentage(decor.WCSyncSpace), decor.Elapsed(decor.ET_STYLE_GO, decor.WCSyncSpace)))
		p.bars[event.Stage] = bar
	}
	if event.Total > 0 {
		bar.SetTotal(event.Total, false)
		bar.SetCurrent(event.Done)
	}
}

func (p *progress) finishStage(event pipeline.Event, how string) {
	if bar, shown := p.bars[event.Stage]; shown {
		bar.Abort(true)
		delete(p.bars, event.Stage)
	}
	unit := "rows"
	if event.Rows == 1 {
		unit = "row"
	}
	p.printf("%-*s %12s %-4s  %s", p.width, event.Stage, humanize.Comma(event.Rows), unit, how)
}

// stopBars removes the bars, so that results or an error can be printed.
func (p *progress) stopBars() {
	if p.display == nil {
		return
	}
	for _, bar := range p.bars {
		bar.Abort(true)
	}
	clear(p.bars)
	p.display.Wait()
	p.display = nil
}

func (p *progress) printf(format string, args ...any) {
	out := p.Out
	if p.display != nil {
		out = p.display
	}
	fmt.Fprintf(out, format+"\n", args...)
}

func formatDuration(elapsed time.Duration) string {
	switch {
	case elapsed < 10*time.Millisecond:
		return fmt.Sprintf("%.1f ms", elapsed.Seconds()*1000)
	case elapsed < time.Second:
		return fmt.Sprintf("%d ms", elapsed.Milliseconds())
	case elapsed < time.Minute:
		return fmt.Sprintf("%.2f s", elapsed.Seconds())
	default:
		return elapsed.Round(time.Second).String()
	}
}
