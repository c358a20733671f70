package stages_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/pipeline"
)

func TestRotatedLogCountsOnce(t *testing.T) {
	for _, path := range []string{"in", "in/app.log"} {
		for name, rotate := range map[string]func(*project){
			"renamed":    func(p *project) { p.move("in/app.log", "in/app.log.1") },
			"dated":      func(p *project) { p.move("in/app.log", "in/app-2025-01-31.log") },
			"copied":     func(p *project) { p.write("in/app.log.1", p.contents("in/app.log")) },
			"compressed": func(p *project) { p.move("in/app.log", "in/app.log.1"); p.compress("in/app.log.1") },
		} {
			t.Run(path+" "+name, func(t *testing.T) {
				stageList := "- {id: in, type: ingest, path: " + path + "}"
				p := newKeepingProject(t).write("in/app.log", "a b\n")
				p.expect(stageList, "a b")
				p.appendText("in/app.log", "b c\n")
				rotate(p)
				p.write("in/app.log", "c d\n")
				if got := p.expect(stageList, "a b;b c;c d").eventOf("in"); got != pipeline.Updated {
					t.Errorf("the source was %s", got)
				}
				p.appendText("in/app.log", "d e\n")
				p.expect(stageList, "a b;b c;c d;d e")
			})
		}
	}
}

func TestCopyThatIsSeenBeforeTheTruncation(t *testing.T) {
	p := newKeepingProject(t).write("in/app.log", "a b\n")
	p.expect(folderSource, "a b")
	p.write("in/app.log.1", "a b\n").appendText("in/app.log", "b c\n")
	p.expect(folderSource, "a b;b c", "counts once")
	p.write("in/app.log", "c d\n").expect(folderSource, "a b;b c;c d")
	p.move("in/app.log.1", "in/app.log.2")
	p.compress("in/app.log.2")
	p.expect(folderSource, "a b;b c;c d")
}

func TestSameNameWithOtherRows(t *testing.T) {
	p := newKeepingProject(t).write("in/day.csv", "members,time\na b,1\nb c,2\n")
	p.expect(folderSource, "a b;b c")
	p.write("in/day.csv", "members,time\nc d,3\nd e,4\n").expect(folderSource, "a b;b c;c d;d e", "taken to be rotated")
	// An editor's backup is no rotation.
	p.write("in/day.csv.bak", p.contents("in/day.csv")).write("in/day.csv", "members,time\nc x,3\nd e,4\n")
	p.expect(folderSource, "a b;b c;c x;d e", "was rewritten")
	p.write("in/day.csv", "").expect(folderSource, "a b;b c;c x;d e")
	p.write("in/day.csv", "members,time\ne f,1\n").expect(folderSource, "a b;b c;c x;d e;e f")
}

func TestNamesakeInAnotherFolderIsNoCorrection(t *testing.T) {
	p := newKeepingProject(t).write("mon/day.txt", "a b\n").write("tue/day.txt", "c d\n").write("wed/day.txt", "e f\n")
	for _, day := range []string{"mon", "tue"} { // as from one archive
		p.check(os.Chtimes(p.path(day+"/day.txt"), time.Time{}, time.Unix(1e9, 0)))
	}
	source := func(folder string) string { return "- {id: in, type: ingest, path: " + folder + "}" }
	p.expect(source("mon"), "a b")
	p.expect(source("tue"), "a b;c d", `mon/day.txt"; 1 row`)
	p.expect(source("wed"), "a b;c d;e f")
	p.write("wed/day.txt", "e x\n").expect(source("wed"), "a b;c d;e x", "replace the 1 row")
	p.move("wed", "renamed")
	p.expect(source("renamed"), "a b;c d;e x")

	p.options.Forget = "day.txt"
	p.refuses(source("renamed"), "names 3 files")
	p.options.Forget = p.path("tue/day.txt")
	p.expect(source("renamed"), "a b;e x")
	p.options.Forget = p.path("renamed/day.txt")
	p.expect(source("renamed"), "a b")
}

func TestFollowerTellsARewriteFromARotation(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n")
	built, err := p.build(folderSource + "\nfollow: {every: 10ms}")
	p.check(err)
	commits, done := make(chan bool, 100), make(chan error)
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		done <- built.Run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
			if event.Kind == pipeline.Committed {
				commits <- true
			}
		}})
	}()
	defer func() {
		stop()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Errorf("the follower ended with %v", err)
		}
	}()
	<-commits
	p.write("in/1.txt", "")
	time.Sleep(100 * time.Millisecond) // so that polls see it empty, as an editor leaves it for a moment
	p.write("in/1.txt", "a c\n")
	<-commits
	sameRows(t, p.savedRows("in", "members"), []string{"a c"})
}

func TestLogThatRotatesTwiceBetweenRuns(t *testing.T) {
	stageList := "- {id: in, type: ingest, path: in/app.log}"
	p := newKeepingProject(t).write("in/app.log", "a b\n").write("in/app.log.9", "too old\n")
	p.check(os.Chtimes(p.path("in/app.log.9"), time.Time{}, time.Now().Add(-time.Hour)))
	p.expect(stageList, "a b")
	p.move("in/app.log", "in/app.log.2")
	p.write("in/app.log.1", "b c\n").write("in/app-2.log", "another log\n").write("in/app.log", "")
	p.expect(stageList, "a b;b c")
	p.remove("in/app.log.2")
	p.move("in/app.log.1", "in/app.log.2")
	p.write("in/app.log.1.gz", gzipText("c d\n")).expect(stageList, "a b;b c;c d")
	p.expect(stageList, "a b;b c;c d")
}

func TestLogThatIsReadBetweenItsCopyAndItsTruncation(t *testing.T) {
	for _, path := range []string{"in", "in/app.log"} {
		t.Run(path, func(t *testing.T) {
			stageList, copied := "- {id: in, type: ingest, path: "+path+"}", strings.Repeat("a b\n", 2000)
			p := newKeepingProject(t).write("in/app.log", copied+"b c\n")
			p.run(stageList)
			want := strings.Repeat("a b;", 2000) + "b c;c d"
			p.write("in/app.log.1", copied).write("in/app.log", "c d\n").expect(stageList, want)
			p.compress("in/app.log.1")
			p.expect(stageList, want)
		})
	}
}

func TestCorrectionThatIsSeenUnderItsTemporaryName(t *testing.T) {
	for _, draft := range []string{"in/1.txt.new", "in/sedX3fa9Q"} {
		t.Run(draft, func(t *testing.T) {
			p := newKeepingProject(t).write("in/1.txt", "a b\nb c\n")
			p.run(folderSource)
			p.write(draft, "a x\n").run(folderSource)
			p.appendText(draft, "b c\n")
			p.move(draft, "in/1.txt")
			p.expect(folderSource, "a x;b c", "was rewritten")
		})
	}
}

func TestCorrectionThatIsTakenForARotationCanBeMended(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n")
	p.run(folderSource)
	p.write("in/1.txt", "").run(folderSource)
	p.write("in/1.txt", "a c\n").expect(folderSource, "a b;a c", "move the file out of the input")
	p.move("in/1.txt", "1.txt")
	p.options.Forget = "1.txt"
	p.expect(folderSource, "")
	p.options.Forget = ""
	p.move("1.txt", "in/1.txt")
	p.expect(folderSource, "a c")
}
