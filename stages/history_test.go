package stages_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/pipeline"
)

const folderSource = "- {id: in, type: ingest, path: in}"

func TestRowsOutliveTheirFiles(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\nb c\n").write("in/2.txt", "c d\n")
	p.expect(folderSource, "a b;b c;c d")
	p.remove("in/1.txt")
	p.expect(folderSource, "a b;b c;c d", `no longer holds "1.txt"; 2 rows`)

	// A lost mount is an empty folder or none, and then comes back.
	p.move("in", "away")
	p.expect(folderSource, "a b;b c;c d")
	p.write("in/.keep", "").expect(folderSource, "a b;b c;c d")
	p.remove("in")
	p.move("away", "in")
	p.appendText("in/2.txt", "d e\n")
	p.expect(folderSource, "a b;b c;c d;d e")

	p.write("in/2.txt", "c x\nd e\n").expect(folderSource, "a b;b c;c x;d e", "2.txt was rewritten", "1 of its 4 rows have left")
	p.write("in/again.txt", "a b\nb c\n").expect(folderSource, "a b;b c;c x;d e", "read before as 1.txt")
	p.remove("in")
	p.remove("lake/_state")
	p.expect(folderSource, "a b;b c;c x;d e", "is missing")
}

func TestEqualFilesOfTwoPartitionsAreTwoFiles(t *testing.T) {
	p := newKeepingProject(t).write("in/shop=1/day.csv", "members\na;b\n").write("in/shop=2/day.csv", "members\na;b\n")
	p.expect(folderSource, "a b;a b")
}

func TestBensonSetIsOneOrigin(t *testing.T) {
	p := newKeepingProject(t).write("in/x-nverts.txt", "2\n2\n").write("in/x-simplices.txt", "1\n2\n3\n4\n")
	p.expect(folderSource, "1 2;3 4")
	p.write("in/x-nverts.txt", "1\n3\n").expect(folderSource, "1;2 3 4")
	p.compress("in/x-nverts.txt")
	p.compress("in/x-simplices.txt")
	p.expect(folderSource, "1;2 3 4")
	p.remove("in")
	p.write("in/y-nverts.txt", "2\n").write("in/y-simplices.txt", "5\n6\n").expect(folderSource, "1;2 3 4;5 6")
}

func TestChangedOptionsApplyToWhatStillExists(t *testing.T) {
	p := newKeepingProject(t).write("in/1.csv", "to,cc\na;b,x\n").write("in/2.csv", "to,cc\nc;d,y\n")
	p.expect("- {id: in, type: ingest, path: in, members: to}", "a b;c d")
	p.move("in/1.csv", "1.csv")
	both := "- {id: in, type: ingest, path: in, members: [to, cc]}"
	p.expect(both, "a b;c d y", `"1.csv" could not be read again`)
	p.move("1.csv", "in/1.csv")
	p.expect(both, "a b x;c d y")
	p.refuses("- {id: in, type: ingest, path: typo, members: to}", "no such file")
	p.refuses("- {id: in, type: ingest, path: in, members: typo, on_error: skip}", "typo")
}

func TestReadingOutlastsItsFileAndOptionsThatChooseRows(t *testing.T) {
	source := func(options string) string { return "- {id: in, type: ingest, path: in" + options + "}" }
	p := newKeepingProject(t).write("in/1.csv", "members,time\nolive oil;basil,13/02/1970\n")
	p.run(source(""))
	p.remove("in/1.csv")
	p.write("in/2.csv", "members,time\nsea salt,02/01/1970\n").run(source(", on_error: skip"))
	sameRows(t, p.savedRows("in", "members", "time"), []string{`basil "olive oil"|1970-02-13T00:00:00Z`, `"sea salt"|1970-01-02T00:00:00Z`})

	// New rows can still overturn the order, and an option that bears on the reading settles it afresh.
	p.write("in/3.csv", "members,time\na;b,01/14/1970\n").expect(source(""), `basil "olive oil";"sea salt";a b`)
	p.remove("in/3.csv")
	p.expect(source(", separator: space, date_order: dmy"), `basil "olive oil";salt sea;a b`)
}

func TestRebuildAndForget(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "b c\n").write("in/3.txt", "c d\n").write("in/4.txt", "d e\n")
	p.run(folderSource)
	p.remove("in/1.txt")
	p.remove("in/4.txt")
	p.run(folderSource)
	p.options.Forget = p.path("in/1.txt")
	p.expect(folderSource, "b c;c d;d e", "forgot 1 row")
	p.refuses(folderSource, "no source has the rows of")
	p.options.Forget = "2.txt" // while new options replace the rows of 3.txt
	p.expect("- {id: in, type: ingest, path: in, format: groups}", "c d;d e", "forgot 1 row")
	p.options.Forget = ""
	p.expect("- {id: in, type: ingest, path: in, on_error: skip}", "c d;d e")
	p.write("in/1.txt", "a b\n").expect(folderSource, "a b;c d;d e")

	p.version = 1
	p.refuses(folderSource, "history has rows", "--rebuild")
	p.options.Rebuild = true
	p.expect(folderSource, "a b;b c;c d")
	if _, commit := p.newestCommit(); len(commit.History) > 0 {
		t.Errorf("the history stayed: %v", commit.History)
	}
}

func TestMovedProjectKnowsItsFiles(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "c d\n")
	p.run(folderSource)
	p.remove("in/1.txt")
	p.run(folderSource)
	moved := filepath.Join(t.TempDir(), "moved")
	p.check(os.CopyFS(moved, os.DirFS(p.dir)))
	p.dir = moved
	p.write("in/2.txt", "c x\n").expect(folderSource, "a b;c x", "was rewritten")
	p.options.Forget = p.path("in/1.txt")
	p.expect(folderSource, "c x")
}

func TestForgetTakesOneFileFromEverySourceThatReadIt(t *testing.T) {
	const stageList = "- {id: a, type: ingest, path: a}\n- {id: again, type: ingest, path: a}\n- {id: b, type: ingest, path: b}\n" +
		"- {id: in, type: merge, from: [a, again, b]}"
	p := newKeepingProject(t).write("a/1.txt", "a b\n").write("b/1.txt", "c d\n")
	p.expect(stageList, "a b;a b;c d")
	p.options.Forget = "1.txt"
	p.refuses(stageList, "names 2 files", "nothing was forgotten")
	p.options.Forget = p.path("a/1.txt")
	p.expect(stageList, "c d")
}

func TestHistoryIsGivenUpOnlyIfTheInputHasAllOfIt(t *testing.T) {
	up := newFollower(t, 2).write("in/1.txt", "x y\n")
	up.run(folderSource)
	p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "c d\n").write("other/1.txt", "e f\n").write("other/2.txt", "g h\n")
	p.run(folderSource)
	p.refuses(fmt.Sprintf("- {id: in, type: ingest, path: %q}", up.path("lake/in")), "history has rows", "--rebuild")
	p.version = 1
	p.refuses("- {id: in, type: ingest, path: other}", "history has rows")
	p.move("in/1.txt", "1.txt") // and no run has seen it go
	p.refuses(folderSource, "history has rows")
	p.move("1.txt", "in/renamed.txt")
	p.expect(folderSource, "a b;c d")
}

func TestVersionTwoBeginsFromTheSavedTableIfTheStateIsLost(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "c d\n")
	p.version = 1
	p.run(folderSource)
	p.remove("in/1.txt")
	p.remove("lake/_state")
	p.version = 2
	p.expect(folderSource, "a b;c d", "with 1 row of the lake")
}

func TestRebuildGetsPastLostCursors(t *testing.T) {
	p := newKeepingProject(t)
	var want []string
	for i := range 40 { // so that the cursor is not in the commit
		want = append(want, fmt.Sprintf("v%d w", i))
		p.write(fmt.Sprintf("in/%d.txt", i), want[i]+"\n")
	}
	p.run(folderSource)
	p.remove("in/0.txt")
	p.remove("lake/_resume")
	p.refuses(folderSource, "1.json is missing", "backup", "--rebuild")
	p.options.Rebuild = true
	p.expect(folderSource, strings.Join(want[1:], ";"))
	p.options.Rebuild = false
	p.write("in/0.txt", want[0]+"\n").expect(folderSource, strings.Join(want, ";"))
}

func TestHistoryOutlivesItsStage(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "b c\n")
	p.run(folderSource)
	p.remove("in/1.txt")
	renamed := "- {id: other, type: ingest, path: in}\nlake: {keep_epochs: 1}"
	expectNotice(t, p.run(renamed), "no source in any more")
	p.write("in/3.txt", "c d\n").run(renamed)
	p.expect(folderSource, "a b;b c;c d")
}

func TestDamagedHistoryIsNeverTakenForAnEmptyOne(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\n")
	p.run(folderSource)
	p.remove("lake/_history/in/interactions")
	p.write("in/2.txt", "b c\n").expect(folderSource, "a b;b c", "restore it from a backup")
	p.remove("lake/_state")
	p.refuses(folderSource, "is missing", "--rebuild")
}

func TestMirrorSaysWhatGoesAndRefusesToEmptyTheLake(t *testing.T) {
	p := newKeepingProject(t).write("in/1.txt", "a b\nb c\n").write("in/2.txt", "c d\n")
	p.version = 1
	p.run(folderSource)
	p.remove("in/1.txt")
	p.expect(folderSource, "c d", "2 of its 3 rows have left")
	p.remove("in/2.txt")
	p.refuses(folderSource, "has vanished", "--rebuild")
	p.remove("lake/_state")
	p.refuses(folderSource, "has vanished")
	sameRows(t, p.savedRows("in", "members"), []string{"c d"})
	p.options.Rebuild = true
	p.expect(folderSource, "")
}

func TestVersionTwoKeepsWhatVersionOneHadRead(t *testing.T) {
	for _, removed := range [][]string{nil, {"1.txt"}, {"1.txt", "2.txt"}, {"1.txt", "2.txt", "3.txt"}} {
		t.Run(fmt.Sprint(removed), func(t *testing.T) {
			p := newKeepingProject(t).write("in/1.txt", "a b\n").write("in/2.txt", "a b\nb c\n").write("in/3.txt", "c d\n")
			p.version = 1
			p.run(folderSource)
			first := p.contents("in/1.txt")
			for _, name := range removed {
				p.remove("in/" + name)
			}
			p.version = 2
			p.write("in/4.txt", "x y\na b\n").expect(folderSource, "a b;a b;b c;c d;x y;a b")
			p.write("in/1.txt", first).write("in/4.txt", "x z\n").expect(folderSource, "a b;a b;b c;c d;x z")
			p.expect("- {id: in, type: ingest, path: in, on_error: skip}", "a b;a b;b c;c d;x z")
		})
	}
}

func TestOneBadFileBlocksNoOther(t *testing.T) {
	for version := 1; version <= 2; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			strict, lenient := "- {id: in, type: ingest, path: in, time: time}", "- {id: in, type: ingest, path: in, time: time, on_error: skip}"
			p := newKeepingProject(t).write("in/1.csv", "members,time\na;b,1\n").write("in/empty.csv", "")
			p.version = version
			p.expect(strict, "a b")
			packed := gzipText("members,time\nb;c,2\n")
			p.write("in/2.csv.gz", "").expect(strict, "a b")
			p.write("in/2.csv.gz", packed[:len(packed)-9]).write("in/3.csv", "members,time\nc;d,3\n").expect(strict, "a b;c d", "2.csv.gz", "waits")
			p.write("in/2.csv.gz", packed).expect(strict, "a b;b c;c d")

			p.write("in/4.csv", "members,size\nd;e,4\n").refuses(strict, "4.csv")
			p.expect(lenient, "a b;b c;c d", "the file cannot be read")
			p.write("in/5.csv", "members,time\ne;f,5\n").expect(lenient, "a b;b c;c d;e f")
			sameRows(t, p.savedRows("in_rejects", "source"), []string{filepath.ToSlash(p.path("in/4.csv"))})
			p.write("in/4.csv", "members,time\nd;e,4\n").expect(lenient, "a b;b c;c d;d e;e f")
		})
	}
}

func TestFollowerWithTimesOutlastsAnEmptyFileAndAGzip(t *testing.T) {
	for version := 1; version <= 2; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			const header = "members,time\n"
			p := newKeepingProject(t).write("in/app.csv", header+"a;b,1\n")
			p.version = version
			built, err := p.build("- {id: in, type: ingest, path: in, time: time}\nfollow: {every: 10ms}")
			p.check(err)
			packed := gzipText(header + "a;b,1\n")
			steps := []func(){
				func() { p.write("in/empty.csv", "") },
				func() { p.move("in/app.csv", "in/app-1.csv"); p.write("in/app.csv", "") },
				func() { p.write("in/app-1.csv.gz", "") },
				func() { p.write("in/app-1.csv.gz", packed[:len(packed)/2]) },
				func() { p.write("in/app-1.csv.gz", packed); p.remove("in/app-1.csv") },
				func() { p.write("in/app.csv", header+"b;c,2\n") },
			}
			ctx, stop := context.WithTimeout(t.Context(), time.Minute)
			defer stop()
			commits, done := make(chan bool, 100), make(chan error, 1)
			go func() {
				defer close(commits)
				done <- built.Run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
					if event.Kind == pipeline.Committed {
						commits <- true
					}
				}})
			}()
			<-commits
			for _, step := range steps {
				step()
				time.Sleep(60 * time.Millisecond) // so that polls see it
			}
			for range commits {
				if slices.Equal(slices.Sorted(slices.Values(p.savedRows("in", "members"))), []string{"a b", "b c"}) {
					stop()
				}
			}
			err = <-done
			if !errors.Is(err, context.Canceled) {
				t.Fatal(err)
			}
			sameRows(t, p.savedRows("in", "members"), []string{"a b", "b c"})
		})
	}
}

func TestNewRowJoinsItsGroup(t *testing.T) {
	for version := 1; version <= 2; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			stageList := "- {id: in, type: ingest, path: in, group: order, members: item}"
			p := newKeepingProject(t).write("in/1.csv", "order,item\n1,a\n1,b\n2,c\n")
			p.version = version
			p.expect(stageList, "a b;c")
			p.appendText("in/1.csv", "2,d\n")
			p.write("in/2.csv", "order,item\n1,e\n3,f\n2,c\n")
			got := p.expect(stageList, "a b e;c d;f", "4 rows read")
			if got.eventOf("in") != pipeline.Updated {
				t.Errorf("the source was %s", got.eventOf("in"))
			}
			p.write("in/2.csv", "order,item\n1,x\n").expect(stageList, "a b x;c d")
		})
	}
}

func TestSmallFilesOfAHistoryAreMerged(t *testing.T) {
	p := newKeepingProject(t)
	stageList := folderSource + "\nlake: {keep_epochs: 1}"
	var want []string
	for epoch := range 20 {
		want = append(want, fmt.Sprintf("v%02d w", epoch))
		p.remove("in")
		p.write(fmt.Sprintf("in/%d.txt", epoch), want[epoch]+"\n").run(stageList)
	}
	files, err := filepath.Glob(p.path("lake/_history/in/interactions/*/*.parquet"))
	if len(files) != 4 { // the first 17 epochs in one, and three more
		t.Errorf("the history has the files %q: %v", files, err)
	}
	p.remove("lake/_state")
	p.expect(stageList, strings.Join(want, ";"))
}

func TestHistoryBehindASlidingWindowStaysLevel(t *testing.T) {
	p := newKeepingProject(t)
	stageList := "- {id: log, type: ingest, path: in}\n- {id: in, type: window, from: log, last: %d}\nlake: {keep_epochs: 1}"
	size := func() (bytes int64) {
		p.check(filepath.WalkDir(p.path("lake/_history"), func(_ string, entry fs.DirEntry, _ error) error {
			info, err := entry.Info()
			if err == nil && !entry.IsDir() {
				bytes += info.Size()
			}
			return err
		}))
		return bytes
	}
	const period, epochs = 16, 64
	var peaks [epochs / period]int64
	for epoch := range epochs {
		p.remove("in")
		p.write(fmt.Sprintf("in/%d.csv", epoch), fmt.Sprintf("members,time\nv%d;w,%[1]d\n", epoch)).run(fmt.Sprintf(stageList, 2))
		peaks[epoch/period] = max(peaks[epoch/period], size())
	}
	_, commit := p.newestCommit()
	if rows := commit.History[0].Tables[0].Rows; rows > period+3 || 10*peaks[3] > 11*peaks[1] {
		t.Errorf("the history has %d rows, and its bytes peaked at %d", rows, peaks)
	}
	p.remove("lake/_state")
	p.expect(fmt.Sprintf(stageList, 2), "v62 w;v63 w")
	expectNotice(t, p.run(fmt.Sprintf(stageList, 1000)), "the history has dropped rows from before the time")
}

func TestRunThatFailedLeavesNothingInItsPipeline(t *testing.T) {
	p := newKeepingProject(t).write("in/1.csv", "order,item\n1,a\n")
	built, err := p.build("- {id: in, type: ingest, path: in, group: order, members: item}")
	p.check(err)
	p.check(built.Run(t.Context(), pipeline.RunOptions{}))
	p.write("in/2.csv", "order,item\n1,b\n")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	err = built.Run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Updated {
			stop()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	p.check(built.Run(t.Context(), pipeline.RunOptions{}))
	sameRows(t, p.savedRows("in", "members"), []string{"a b"})
}

func TestBacklogOfFilesIsTheBytesLeftUnread(t *testing.T) {
	for _, history := range []string{"keep", "mirror"} {
		t.Run(history, func(t *testing.T) {
			p := newKeepingProject(t).write("in/1.txt", "a b\nb c\nc d\n").write("in/2.txt", "d e\n")
			built, err := p.build("- {id: in, type: ingest, path: in, history: " + history + "}\nfollow: {rows: 2}")
			p.check(err)
			ctx, stop := context.WithCancel(t.Context())
			var backlogs []int64
			err = built.Run(ctx, pipeline.RunOptions{
				Follow: true,
				Observe: func(event pipeline.Event) {
					if event.Kind == pipeline.Polled {
						backlogs = append(backlogs, event.Backlog)
					}
					if event.Kind == pipeline.Committed && event.Epoch == 2 {
						stop()
					}
				},
			})
			stop()
			if !errors.Is(err, context.Canceled) || !slices.Equal(backlogs, []int64{8, 0}) {
				t.Errorf("the backlogs were %v: %v", backlogs, err)
			}
		})
	}
}
