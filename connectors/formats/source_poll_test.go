package formats

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// countingFiles counts the bytes that are read.
type countingFiles struct {
	inputfs.FS
	opened, read int
}

func (c *countingFiles) Open(ctx context.Context, file inputfs.Info) (inputfs.File, error) {
	c.opened++
	content, err := c.FS.Open(ctx, file)
	return countingContent{content, &c.read}, err
}

type countingContent struct {
	inputfs.File
	read *int
}

func (c countingContent) ReadAt(data []byte, offset int64) (int, error) {
	*c.read += len(data)
	return c.File.ReadAt(data, offset)
}

// follower keeps what a lake would: all rows since the last restart.
type follower struct {
	t      testing.TB
	folder string
	source *Source
	clock  time.Time

	cursor json.RawMessage
	rows   []string // with the rejects
}

func newFollower(t testing.TB, options Options) *follower {
	folder := t.TempDir()
	return &follower{t: t, folder: folder, source: sourceAt(t, folder, options), clock: time.Unix(1e9, 0)}
}

// set gives a file its content, and a later time than any before.
func (f *follower) set(name, content string) {
	path := filepath.Join(f.folder, name)
	put(f.t, path, content)
	f.clock = f.clock.Add(time.Second)
	if err := os.Chtimes(path, f.clock, f.clock); err != nil {
		f.t.Fatal(err)
	}
}

func (f *follower) remove(name string) {
	if err := os.RemoveAll(filepath.Join(f.folder, name)); err != nil {
		f.t.Fatal(err)
	}
}

func rowsAndRejects(t testing.TB, batch Batch) []string {
	rows := rowsOf(t, batch)
	for row, line := range batch.Rejects.Column("line").Ints {
		rows = append(rows, fmt.Sprintf("reject %s:%d", filepath.Base(batch.Rejects.Column("source").Texts[row]), line))
	}
	return rows
}

func (f *follower) poll(request Request) (Arrival, error) {
	request.Cursor = f.cursor
	arrival, err := f.source.Poll(f.t.Context(), request)
	if err != nil {
		return arrival, err
	}
	f.cursor = arrival.Cursor
	if arrival.Restart != "" {
		f.rows = nil
	}
	f.rows = append(f.rows, rowsAndRejects(f.t, arrival.Batch)...)
	return arrival, nil
}

// expect polls, and checks the new rows and a phrase of the reason for a restart, if any.
func (f *follower) expect(request Request, rows, restart string) {
	f.t.Helper()
	arrival, err := f.poll(request)
	if err != nil {
		f.t.Fatal(err)
	}
	got := strings.Join(rowsAndRejects(f.t, arrival.Batch), "; ")
	if got != rows || !strings.Contains(arrival.Restart, restart) || restart == "" && arrival.Restart != "" {
		f.t.Fatalf("got %q and the restart %q, want %q and %q", got, arrival.Restart, rows, restart)
	}
}

func TestArrivals(t *testing.T) {
	f, once, follow := newFollower(t, Options{}), Request{}, Request{Follow: true}
	f.expect(follow, "", "")
	f.set("a.txt", "a b\n")
	f.expect(once, "a|b", "")
	f.set("b.txt.gz", gzipped(t, "c d\n"))
	f.set("a.txt", "a b\ne f\ng")
	f.expect(follow, "e|f; c|d", "")
	f.set("a.txt", "a b\ne f\ng h")
	f.expect(follow, "", "")
	f.expect(once, "g|h", "")
	f.set("a.txt", "a b\ne f\ng h\r\ni j")
	f.expect(once, "i|j", "")
	f.set("a.txt", "a b\ne f\ng h\r\ni jk\n")
	f.expect(once, "a|b; e|f; g|h; i|jk; c|d", "last line of a.txt has grown")
	f.set("b.txt.gz", gzipped(t, "c d\n"))
	f.expect(once, "", "")
	f.set("a.txt", "a b\ne X\ng h\r\ni jk\nl m\n")
	f.expect(once, "a|b; X|e; g|h; i|jk; l|m; c|d", "a.txt was rewritten")
	f.remove("a.txt")
	f.expect(follow, "c|d", "a.txt was removed")
	f.set("b.txt.gz", gzipped(t, "c d\n")+gzipped(t, "n o\n"))
	f.expect(once, "c|d; n|o", "cannot be read on")
}

func TestGroupsSpreadOverRowsAreReadAgain(t *testing.T) {
	f := newFollower(t, Options{})
	f.set("1.csv", "order,item\n1,x\n1,y\n2,z")
	f.expect(Request{Follow: true, MaxRows: 1}, "x|y =1", "")
	f.set("2.csv", "order,item\n1,w\n")
	f.expect(Request{Follow: true}, "w|x|y =1", "may belong to groups")
	f.expect(Request{}, "w|x|y =1; z =2", "cannot be read on")
}

func TestFileThatIsBeingCopiedWaits(t *testing.T) {
	f, packed := newFollower(t, Options{}), gzipped(t, "a b\n")
	put(t, filepath.Join(f.folder, "a.gz"), packed[:15])
	f.expect(Request{Follow: true}, "", "")
	f.set("a.gz", packed[:15]) // long ago, so it may never be finished
	if arrival, err := f.poll(Request{Follow: true}); err != nil || !strings.Contains(arrival.Notices[0], "cut short") {
		t.Fatalf("got the notices %q and the error %v", arrival.Notices, err)
	}
	if _, err := f.source.Poll(t.Context(), Request{}); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Fatalf("a first read got the error %v", err)
	}
	f.set("a.gz", packed)
	f.expect(Request{Follow: true}, "a|b", "")
}

func TestPollsReadOnlyWhatTheyNeed(t *testing.T) {
	f := newFollower(t, Options{})
	files := &countingFiles{FS: f.source.files}
	f.source.files = files
	log := strings.Repeat("1 2\n", 1<<18)
	f.set("log.txt", log+"3 ")
	f.expect(Request{Follow: true, MaxRows: 2}, "1|2; 1|2", "")
	if files.read > len(log)/4 {
		t.Errorf("two rows took %d bytes", files.read)
	}
	if arrival, err := f.poll(Request{Follow: true}); err != nil || arrival.Rows.Len() != 1<<18-2 {
		t.Fatalf("got %v", err)
	}
	files.opened = 0
	f.expect(Request{Follow: true}, "", "")
	if files.opened > 0 {
		t.Errorf("a poll with nothing new opened %d files", files.opened)
	}
}

func TestLargeLogIsCheckedAtItsEnds(t *testing.T) {
	skipIfShort(t)
	f := newFollower(t, Options{})
	files := &countingFiles{FS: f.source.files}
	f.source.files = files
	log := "a b\n" + strings.Repeat(strings.Repeat("#", 1023)+"\n", fullCheckBytes>>10)
	f.set("log.txt", log)
	f.expect(Request{}, "a|b", "")
	f.set("log.txt", log+"c d\n")
	files.read = 0
	f.expect(Request{}, "c|d", "")
	if files.read > len(log)/8 {
		t.Errorf("one new line took %d bytes", files.read)
	}
	f.set("log.txt", log+"c e\nf g\n")
	f.expect(Request{}, "a|b; c|e; f|g", "rewritten")
}

// A window's edge falls on every byte of the repeated rows in turn.
func TestRowsAcrossWindows(t *testing.T) {
	const rows = "\"a\r\nb\",c\r\nd,e\r\n"
	filler := strings.Repeat("x,"+strings.Repeat("y", 1020)+"\r\n", windowBytes>>10-1)
	for shift := range len(rows) {
		content := "from,to\r\n" + filler + "x," + strings.Repeat("y", shift+1) + "\r\n" + strings.Repeat(rows, 100) + "bad"
		batch, err := readNamed(t, "pairs.csv", content, Options{SkipBadRows: true})
		if err != nil {
			t.Fatal(err)
		}
		want := append(slices.Repeat([]string{"a\nb|c", "d|e"}, 100), fmt.Sprint("reject pairs.csv:", strings.Count(content, "\n")+1))
		if got := rowsAndRejects(t, batch)[windowBytes>>10:]; !slices.Equal(got, want) {
			t.Fatalf("shifted by %d: got %q", shift, got)
		}
	}
}

func TestPipeIsFollowedToItsEnd(t *testing.T) {
	reader, writer := io.Pipe()
	f := &follower{t: t, source: &Source{files: inputfs.NewPipe(func() (io.Reader, error) { return reader, nil }), path: "stdin"}}
	go func() { _, _ = io.WriteString(writer, "a b\nc d") }()
	for done := false; !done; {
		arrival, err := f.poll(Request{Follow: true})
		if err != nil {
			t.Fatal(err)
		}
		done = arrival.Done
		if slices.Equal(f.rows, []string{"a|b"}) {
			_ = writer.Close()
		}
	}
	if !slices.Equal(f.rows, []string{"a|b", "c|d"}) {
		t.Errorf("got %q", f.rows)
	}
}

// Files grow by any number of bytes, are rewritten and vanish, and polls have any limit. Only one has
// times that cannot stand beside dates, as the kind that arrives first is the source's. The edges' time
// is in quotes so that it is no smaller number when it is cut short.
func TestArrivalsEqualOneRead(t *testing.T) {
	kinds := map[string]struct {
		header string
		lines  []string
	}{
		"groups.txt": {utf8BOM, []string{"1 2", "12 3 4", "a b", "a,b c", `"x y" z`, `"open`, "# note", "", "Zo\xeb é"}},
		"g.edges":    {"% sym\n", []string{"1 2", "1 23 4", "1 2 0", "3", `a b 1.250 "1500000007"`, "a b 2,5"}},
		"list.csv":   {"members,date\n", []string{"a;b,25/03/2024", "c,01/02/2024", "\"d;\ne\",", "f g,5", "h,03/25/2024", `"i`, "j,k,l"}},
		"long.csv":   {"order,item\n", []string{"1,x", "1,y", "2,x", "23,7.0", ",z"}},
		"rows.jsonl": {"", []string{`{"members":["a"]}`, `{"members":["b",1],"timestamp":1500000005}`, `["c"]`, `{"members"`}},
	}
	names := []string{"groups.txt", "g.edges", "list.csv", "long.csv", "rows.jsonl"}
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" { // give another to try other draws
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, func(r *rapid.T) {
		f := newFollower(t, Options{SkipBadRows: true})
		files := rapid.SliceOfN(rapid.SampledFrom(names), 1, 2).Draw(r, "files")
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(r, "ending")
		future, written, withdrawn := map[string]string{}, map[string]int{}, false
		for range rapid.IntRange(1, 25).Draw(r, "steps") {
			name := rapid.SampledFrom(files).Draw(r, "file")
			action := rapid.IntRange(0, 15).Draw(r, "action")
			withdrawn = withdrawn || action >= 14 && written[name] > 0
			switch {
			case action == 15:
				f.remove(name)
				written[name] = 0
			case action == 14 || future[name] == "":
				lines := rapid.SliceOfN(rapid.SampledFrom(kinds[name].lines), 8, 12).Draw(r, "lines")
				future[name] = kinds[name].header + strings.Join(lines, ending) + ending
				fallthrough
			default:
				written[name] = min(written[name]+rapid.IntRange(0, 20).Draw(r, "bytes"), len(future[name]))
				f.set(name, future[name][:written[name]])
			}
			request := Request{Follow: rapid.Bool().Draw(r, "follow")}
			if request.Follow {
				request.MaxRows = rapid.IntRange(0, 3).Draw(r, "limit")
			}
			_, err := f.poll(request)
			// A file that is passed over keeps the rows that it gave before.
			if request.Follow || strings.Contains(string(f.cursor), `"failed"`) {
				continue
			}
			f.rows = slices.DeleteFunc(f.rows, func(row string) bool {
				return row == "reject "+files[0]+":0" || row == "reject "+files[len(files)-1]+":0"
			})
			var once Request
			if withdrawn { // the source keeps its reading, which may rest on text that is gone
				once.Cursor = onlyReading(t, f.cursor)
			}
			whole, wholeErr := f.source.Poll(t.Context(), once)
			if (err == nil) != (wholeErr == nil) {
				r.Fatalf("the poll gave the error %v, and one read %v", err, wholeErr)
			}
			if err != nil {
				continue
			}
			if got, want := slices.Sorted(slices.Values(f.rows)), slices.Sorted(slices.Values(rowsAndRejects(t, whole.Batch))); !slices.Equal(got, want) {
				r.Fatalf("got  %q\nwant %q\nof %q", got, want, future[name][:written[name]])
			}
		}
	})
}

// onlyReading returns a cursor that has read nothing, but has another's reading.
func onlyReading(t *testing.T, encoded []byte) []byte {
	t.Helper()
	var other cursor
	if encoded == nil {
		return nil
	}
	if err := json.Unmarshal(encoded, &other); err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(cursor{Reading: other.Reading})
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}
