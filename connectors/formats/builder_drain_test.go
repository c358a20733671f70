package formats

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/schemas"
)

// collector is a Sink that keeps each row and reject as text, with its span.
type collector struct {
	t               *testing.T
	rows, rejects   []string
	begins, batches int
	err             error
}

func (c *collector) Begin(Attempt) error {
	c.rows, c.rejects, c.begins = nil, nil, c.begins+1
	return nil
}

func (c *collector) Write(batch Batch) error {
	rows, reject := rowsOf(c.t, batch), 0
	for _, span := range batch.Spans {
		place := fmt.Sprint(" from ", span.Origin, span.Name, span.Partial)
		for _, row := range rows[:span.Rows] {
			c.rows = append(c.rows, row+place)
		}
		for range span.Rejects {
			c.rejects, reject = append(c.rejects, rejectAt(batch.Rejects, reject)+place), reject+1
		}
		rows = rows[span.Rows:]
	}
	if len(rows) > 0 || reject != batch.Rejects.Len() {
		c.t.Error("the spans do not cover a batch")
	}
	c.batches++
	return c.err
}

func rejectAt(rejects *schemas.Table, row int) string {
	return fmt.Sprint(rejects.Text(0, row), rejects.Text(1, row), rejects.Text(2, row), rejects.Text(3, row))
}

// manyLines makes lines from the numbers of two of 500 members, of a group, and of the line.
func manyLines(count int, format string) string {
	random, text := rand.New(rand.NewPCG(1, 2)), []byte(nil)
	for line := range count {
		text = fmt.Appendf(text, format, random.IntN(500), random.IntN(500), random.IntN(count/3), line)
	}
	return string(text)
}

func TestSinkInLittleMemoryGetsWhatOneBatchHolds(t *testing.T) {
	const count = drainRows + 5000
	pairs, orders := manyLines(count, "%[1]d %[2]d\n"), "order,item,time,weight\n"+manyLines(count/3, "o%[3]d,i%[1]d,%[2]d,2\n")
	packed := gzipped(t, manyLines(2*count, "first%[1]d second%[2]d\n"))
	type event struct {
		Members []string `parquet:"members,list"`
		Note    string   `parquet:"note"`
	}
	events := make([]event, count)
	for i := range events {
		events[i] = event{[]string{fmt.Sprint("a", i%70), fmt.Sprint("b", i%9)}, fmt.Sprint(i)}
	}
	skip := Options{SkipBadRows: true}
	for name, c := range map[string]struct {
		files   []string
		options Options
		begins  int
		notice  string
		fails   string
	}{
		"numbers":            {files: []string{"a.txt", "502 " + fmt.Sprint(count) + "\n" + pairs}, notice: "the first line was read as a group"},
		"a late bad row":     {files: []string{"a.edges", pairs + "x\n"}, fails: fmt.Sprint("a.edges:", count+1)},
		"many bad rows":      {files: []string{"a.edges", manyLines(9000, "%[1]d %[2]d\n%[4]d\n")}, options: Options{Format: formatEdges, SkipBadRows: true}, notice: "skipped 9,000"},
		"a late day first":   {files: []string{"a.csv", "from,to,date\n" + manyLines(count, "a%[1]d,b%[2]d,01/02/2024\n") + "a,b,02/25/2024\n"}, begins: 2},
		"two cut files":      {files: []string{"a.txt", "x y\n", "b.txt.gz", packed[:len(packed)-9], "c.txt.gz", packed[:len(packed)-20], "d.txt", "y z\n"}, options: skip, begins: 2, notice: "skipped 2"},
		"groups":             {files: []string{"a.csv", orders + " o1\u00a0,j,,\nnone,,,\n,x,,\n", "b.csv", "order,item,time,weight\no7,k,-1,2\n"}, options: skip, notice: "differ in time"},
		"groups of shops":    {files: []string{"a.csv", "shop,order,item\n" + manyLines(count/3, "s%[2]d,o1,i%[1]d\n") + manyLines(count/3, "s,o%[3]d,i%[1]d\n")}, options: Options{Partition: "shop"}},
		"groups far ahead":   {files: []string{"a.csv", orders}, options: Options{SkipBadRows: true, Times: TimeRule{AheadOfNewest: 5}}, notice: "ahead of the newest"},
		"two weights":        {files: []string{"a.csv", orders + "o9,x,1,3\no5,x,1,3\no9,y,1,4\no5,y,1,4\n"}, fails: "has the weight"},
		"two weights, skip":  {files: []string{"a.csv", orders + "o9,x,1,3\no9,y,1,4\n", "b.csv", "order,item,time,weight\no7,k,1,2\n"}, options: skip, notice: "has the weight"},
		"Parquet":            {files: []string{"a.parquet", writeParquet(t, events)}},
		"unused vertices":    {files: []string{"a.hgr", fmt.Sprint(count, " 9\n") + strings.Repeat("1 2\n", count-1) + "3\n"}, notice: "in no edge"},
		"Benson":             {files: benson(t, count, count), notice: "rounded down"},
		"Benson, times lack": {files: benson(t, count, count-1), fails: "cut short"},
	} {
		for _, keeps := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", history ", keeps), func(t *testing.T) {
				t.Parallel()
				source, request := sourceAt(t, write(t, c.files...), c.options), Request{Partial: true}
				if keeps {
					request.Catalog = &Catalog{}
				}
				want, wantErr := source.Poll(t.Context(), request)
				sink, whole := &collector{t: t}, &collector{t: t}
				request.Sink, request.Memory, request.Scratch = sink, 1<<20, t.TempDir()
				if name == "Parquet" || name == "unused vertices" {
					request.Memory = 8 << 20
				}
				got, err := source.Poll(t.Context(), request)
				if fmt.Sprint(err) != fmt.Sprint(wantErr) || (err != nil) != (c.fails != "") || err != nil && !strings.Contains(err.Error(), c.fails) {
					t.Fatalf("got the error %v, and %v in one batch; want %q", err, wantErr, c.fails)
				} else if err != nil {
					return
				}
				_ = whole.Write(want.Batch) // it has no error to give
				if !slices.Equal(sink.rows, whole.rows) || !slices.Equal(sink.rejects, whole.rejects) || got.Rows.Len() > 0 || len(sink.rows) == 0 {
					t.Errorf("got %d rows and %d rejects, unlike the %d and %d of one batch", len(sink.rows), len(sink.rejects), len(whole.rows), len(whole.rejects))
				}
				if c.begins > 0 && sink.begins != c.begins {
					t.Errorf("the read began %d times, want %d", sink.begins, c.begins)
				}
				if notices := strings.Join(got.Notices, "\n"); !strings.Contains(notices, c.notice) {
					t.Errorf("the notices %q lack %q", notices, c.notice)
				}
				for _, a := range []*Arrival{&got, &want} {
					a.Rows, a.Rejects, a.Spans = Rows{}, nil, nil
					slices.Sort(a.Notices)
				}
				if !reflect.DeepEqual(got, want) {
					t.Errorf("got  %+v %s\nwant %+v %s", got.Batch, got.Cursor, want.Batch, want.Cursor)
				}
			})
		}
	}
}

func benson(t *testing.T, groups, times int) []string {
	t.Helper()
	return []string{
		"d-nverts.txt.gz", gzipped(t, strings.Repeat("2\r\n", groups)), "d-simplices.txt.gz", gzipped(t, manyLines(groups, "%[1]d\n%[2]d\n")),
		"d-times.txt", "0.5\n" + manyLines(times-1, "%[4]d\n"), "d-simplex-labels.txt", manyLines(groups, "g%[4]d\n"),
	}
}

// The windows end within quoted cells and between a CR and its LF.
func TestLinesReadAPieceAtATimeAreThoseReadWhole(t *testing.T) {
	utf16 := func(text string) string {
		encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	quoted := "from,to,note\n" + manyLines(5000, "a%[1]d,b%[2]d,\""+strings.Repeat("some words and then the end of a line\r\n", 6)+"\"\n") + "bad\n"
	split := strings.Repeat("aa b\r\n", windowBytes/6-1) + "aa bbbb\r\n" + "c d\re \"f\ng h"
	if split[windowBytes-1] != '\r' {
		t.Fatal("no window ends with a CR")
	}
	for name, content := range map[string]string{
		"quoted.csv.gz": gzipped(t, utf8BOM+quoted), "split.txt.gz": gzipped(t, split), "split.txt": utf16(split),
		"a.jsonl.gz": gzipped(t, manyLines(6000, `{"members":["a%[1]d","b%[2]d"],"note":"`+strings.Repeat("x", 80)+`"}`+"\n")+"{"),
	} {
		for _, follow := range []bool{false, true} {
			options, path := Options{SkipBadRows: true}, filepath.Join(write(t, name, content), name)
			if name == "quoted.csv.gz" {
				options.Members = []string{"from", "to"}
			}
			b := newBuilder(t.Context(), options, 0)
			b.origin = path
			_, waiting, err := b.readWhole(name, []byte(content), follow)
			batch, finishErr := b.finish()
			sink, whole := &collector{t: t}, &collector{t: t}
			// The content is too large for this budget to hold whole.
			got, pollErr := sourceAt(t, path, options).Poll(t.Context(), Request{Follow: follow, Sink: sink, Memory: 2 * windowBytes})
			if err := errors.Join(err, finishErr, pollErr, whole.Write(batch)); err != nil {
				t.Fatal(name, err)
			}
			if !slices.Equal(sink.rows, whole.rows) || !slices.Equal(sink.rejects, whole.rejects) || len(sink.rejects) != 1 {
				t.Errorf("%s: got %d rows and %d rejects, want %d and %d", name, len(sink.rows), len(sink.rejects), len(whole.rows), len(whole.rejects))
			}
			stored, _ := parseCursor(got.Cursor)
			if c := stored.Files[name]; c.Sum != checksum(0, []byte(content)) || c.Waiting != waiting || c.Layout != 0 {
				t.Errorf("%s: the checkpoint is %+v", name, c)
			}
		}
	}
}

func TestShortLinesAreReadAsAnyOthers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var text []byte
	for range 3 * checkRows {
		for range 1 + random.IntN(1+random.IntN(18)) {
			spellings := []string{fmt.Sprint(random.IntN(9)), fmt.Sprint(random.IntN(1 << random.IntN(28))), "07", "x"}
			text = append(text, spellings[random.IntN(100)/49+random.IntN(200)/199]+" "...)
		}
		text = append(text[:len(text)-1], []string{"\n", "\r\n"}[random.IntN(2)]...)
	}
	var batches [2]Batch
	for i, rule := range []TimeRule{{}, {AheadOfNewest: 1}} { // a rule for times turns the short path off
		var err error
		if batches[i], err = readNamed(t, "a.txt", string(text), Options{Format: formatGroups, Times: rule}); err != nil {
			t.Fatal(err)
		}
	}
	if !reflect.DeepEqual(batches[0].Rows, batches[1].Rows) || batches[0].Rows.Len() != 3*checkRows {
		t.Error("the rows or the numbers of their labels differ")
	}
}

func TestWhatMustBeHeldIsRefusedOnceItCannotFit(t *testing.T) {
	type wide struct {
		Members string `parquet:"members,dict"`
	}
	notes := make([]wide, 600)
	for i := range notes {
		notes[i].Members = fmt.Sprint(i, strings.Repeat("x", 3000))
	}
	for name, c := range map[string]struct{ content, cause string }{
		"names.txt":  {manyLines(40_000, "a%[4]d b\n"), "all names"},
		"groups.csv": {"order,item\n" + manyLines(40_000, "o,i%[4]d\n"), "all names"},
		"line.txt":   {"a b\n" + strings.Repeat("a ", 1<<20), "a line"},
		"graph.gml":  {"graph [\n" + manyLines(10_000, "edge [ source %[1]d target %[2]d ]\n") + "]", "this format"},
		"a.parquet":  {writeParquet(t, notes), "smaller row groups"},
	} {
		sink := &collector{t: t}
		_, err := sourceAt(t, write(t, name, c.content), Options{SkipBadRows: true}).Poll(t.Context(), Request{Sink: sink, Memory: 1 << 20})
		for _, phrase := range []string{name, c.cause, "raise --memory"} {
			if err == nil || !strings.Contains(err.Error(), phrase) {
				t.Errorf("%s: got the error %v, want one with %q", name, err, phrase)
			}
		}
	}
}

// Neither is a reason to wait for a file or to pass it over, which would lose its rows in silence.
func TestFailureOfTheSinkOrTheScratchFolderEndsThePoll(t *testing.T) {
	folder := write(t, "a.csv", "order,item\n"+manyLines(20_000, "o%[3]d,i%[1]d\n"))
	source := sourceAt(t, folder, Options{SkipBadRows: true})
	if _, err := source.Poll(t.Context(), Request{Follow: true, Sink: &collector{t: t, err: io.EOF}}); !errors.Is(err, io.EOF) {
		t.Errorf("got the error %v, want the sink's", err)
	}
	_, err := source.Poll(t.Context(), Request{Follow: true, Memory: 1 << 20, Scratch: filepath.Join(folder, "gone")})
	if err == nil || !strings.Contains(err.Error(), "temporary file") {
		t.Errorf("got the error %v, want one about a temporary file", err)
	}
}

func TestPipeLargerThanTheBudgetIsRead(t *testing.T) {
	const count = 20_000
	lines := manyLines(count, "%[1]d %[2]d"+strings.Repeat(" ", 60)+"\n")
	source := &Source{files: inputfs.NewPipe(func() (io.Reader, error) { return strings.NewReader(lines), nil }), path: "stdin"}
	arrival, err := source.Poll(t.Context(), Request{Memory: 1 << 20, Scratch: t.TempDir()})
	want, wantErr := readNamed(t, "stdin", lines, Options{})
	if err != nil || wantErr != nil || !slices.Equal(rowsOf(t, arrival.Batch), rowsOf(t, want)) || want.Rows.Len() != count {
		t.Errorf("got %d rows, and the errors %v and %v", arrival.Rows.Len(), err, wantErr)
	}
}
