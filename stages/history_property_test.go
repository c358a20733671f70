package stages_test

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/joistflow/joist/pipeline"
)

// deliveredRow is an interaction, and what the lake should hold of it.
type deliveredRow struct {
	members  string
	time     int
	order    int
	read     bool
	weighted bool // whether it was last read with its weight, which is 2
}

// deliveries is a source's input and all that it ever held.
type deliveries struct {
	*project
	random   *rand.Rand
	grouped  bool // whether rows with the same order are one interaction
	sliding  bool
	weighted bool
	rows     []*deliveredRow
	log      []string
}

// input is files or a stream, to which things happen.
type input interface {
	// change does something, and describes it. It loses no row that has not been read, except as a stream's limit does.
	change() string
	// holds returns the rows that can be read now.
	holds() []*deliveredRow
	// source is the start of the stage, and settings the pipeline's lines after the stages.
	source() (source, settings string)
}

func (d *deliveries) newRows() (rows []*deliveredRow) {
	for range 1 + d.random.IntN(4) {
		at := len(d.rows)
		row := &deliveredRow{members: d.newMembers(), time: at, order: at}
		if d.grouped && at > 0 && d.random.IntN(2) == 0 { // a later row of a recent order
			earlier := d.rows[max(at-1-d.random.IntN(4), 0)]
			row.order, row.time = earlier.order, earlier.time
		}
		d.rows, rows = append(d.rows, row), append(rows, row)
	}
	return rows
}

func (d *deliveries) newMembers() string {
	return fmt.Sprintf("a%d;b%d;c%d", d.random.IntN(3), d.random.IntN(3), d.random.IntN(1000))
}

func (d *deliveries) stageList(source, settings string, weighted bool) string {
	options := map[bool]string{true: "weight: w", false: "weight: none"}[weighted]
	options += map[bool]string{true: ", group: order", false: ", group: none"}[d.grouped]
	stageList := fmt.Sprintf("- {id: in, type: ingest, %s, members: members, separator: ';', time: time, %s, save: true}\n", source, options)
	if d.sliding {
		stageList = strings.NewReplacer("id: in", "id: log", ", save: true", "").Replace(stageList) + "- {id: in, type: window, from: log, last: 9, save: true}\n"
	}
	return stageList + "- {id: facets, type: reduce, from: in}\n- {id: supports, type: support, from: facets}\n" +
		"- {id: levels, type: peel, from: supports, save: changes}\n" + settings
}

const deliveredHeader = "order,members,time,w\n"

// compare checks the lake against one run over a file of all that could be read.
func (d *deliveries) compare() {
	text := deliveredHeader
	weighted := map[int]bool{}
	for _, row := range d.rows {
		weighted[row.order] = weighted[row.order] || row.read && row.weighted
	}
	for _, row := range d.rows {
		if row.read {
			text += fmt.Sprintf("%d,%s,%d,%d\n", row.order, row.members, row.time, map[bool]int{true: 2, false: 1}[weighted[row.order]])
		}
	}
	batch := newProject(d.t).write("all.csv", text).run(d.stageList("path: all.csv", "", true))
	for _, table := range []string{"in", "levels"} {
		sameRows(d.t, d.savedRows(table), batch.rows(table))
	}
}

// interrupt starts a run, and ends it at some event.
func (d *deliveries) interrupt(stageList string) {
	built, err := d.build(stageList)
	d.check(err)
	ctx, stop := context.WithCancel(d.t.Context())
	defer stop()
	left := d.random.IntN(12)
	_ = built.Run(ctx, pipeline.RunOptions{Observe: func(pipeline.Event) {
		left--
		if left < 0 {
			stop()
		}
	}})
}

func (d *deliveries) loseState() {
	files, _ := filepath.Glob(d.path("lake/_state/*.state"))
	for _, file := range files {
		if d.random.IntN(3) == 0 {
			d.check(os.Remove(file))
		}
	}
}

// live changes the input again and again, and checks the lake after each run.
func (d *deliveries) live(in input, epochs int, afterRun func(outcome)) {
	d.t.Cleanup(func() {
		if d.t.Failed() {
			d.t.Log(strings.Join(d.log, "\n"))
		}
	})
	for range epochs {
		for range 1 + d.random.IntN(2) {
			d.log = append(d.log, in.change())
		}
		accident := d.random.IntN(10)
		switch accident {
		case 0:
			d.weighted = !d.weighted
		case 1:
			d.loseState()
		}
		source, settings := in.source()
		stageList := d.stageList(source, settings+"lake: {keep_epochs: 2}", d.weighted)
		if accident == 2 {
			d.interrupt(stageList)
		}
		got := d.run(stageList)
		d.log = append(d.log, fmt.Sprintf("run, after accident %d\n%s", accident, got.notices()))
		held := in.holds()
		for _, row := range held {
			if !row.read || accident == 0 { // a restored store may bring back a message that was read under other options
				row.read, row.weighted = true, d.weighted
			}
		}
		unheld := slices.ContainsFunc(d.rows, func(row *deliveredRow) bool { return row.read && !slices.Contains(held, row) })
		if accident == 0 && unheld && !d.sliding {
			expectNotice(d.t.(*testing.T), got, "could not be read again")
		}
		afterRun(got)
		d.compare()
	}
}

func forEachShape(t *testing.T, test func(*deliveries)) {
	seeds := 4
	if os.Getenv("JOIST_LONG") != "" {
		seeds = 200
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			test(&deliveries{project: newKeepingProject(t), random: rand.New(rand.NewPCG(uint64(seed), 14)), grouped: seed&1 == 1, sliding: seed&2 == 2})
		})
	}
}

// folder is files of rows.
type folder struct {
	*deliveries
	files map[string][]*deliveredRow
	count int
}

func (f *folder) source() (string, string) { return "path: in", "" }

func (f *folder) holds() (rows []*deliveredRow) {
	for _, file := range f.files {
		rows = append(rows, file...)
	}
	return rows
}

func (f *folder) set(name string, rows []*deliveredRow) {
	text := deliveredHeader
	for _, row := range rows {
		text += fmt.Sprintf("%d,%s,%d,2\n", row.order, row.members, row.time)
	}
	if strings.HasSuffix(name, ".gz") {
		text = gzipText(text)
	}
	f.count++
	f.files[name] = slices.Clip(rows)
	f.write("in/"+name, text)
	f.check(os.Chtimes(f.path("in/"+name), time.Time{}, time.Unix(int64(f.count), 0)))
}

func (f *folder) drop(name string) {
	delete(f.files, name)
	f.remove("in/" + name)
}

func (f *folder) change() string {
	names := slices.Sorted(maps.Keys(f.files))
	action := f.random.IntN(9)
	if len(names) == 0 || action == 0 {
		name := fmt.Sprintf("f%d.csv", f.count)
		f.set(name, f.newRows())
		return "new " + name
	}
	name := names[f.random.IntN(len(names))]
	rows, live := f.files[name], strings.HasSuffix(name, ".csv")
	// A file that changes twice between two runs can leave no sign of what it was.
	settled := !slices.ContainsFunc(rows, func(row *deliveredRow) bool { return !row.read }) && !slices.ContainsFunc(f.log[max(len(f.log)-1, 0):], func(last string) bool {
		return !strings.HasPrefix(last, "run") && strings.Contains(last, name)
	})
	rotated := fmt.Sprintf("%s-%d", name, 1000+f.count)
	switch {
	case action == 1 && settled:
		f.drop(name)
		return "delete " + name
	case action == 2 && settled && live:
		rows[f.random.IntN(len(rows))].members = f.newMembers()
		f.set(name, rows)
		return "correct " + name
	case len(f.log) > 0 && f.log[len(f.log)-1] == "correct "+name:
		return "wait for " + name
	case action == 3 && live:
		f.move("in/"+name, "in/"+rotated)
		f.files[rotated] = rows
		f.set(name, f.newRows())
		return "rotate " + name + " to " + rotated
	case action == 4 && live:
		f.set(rotated, rows)
		f.set(name, f.newRows())
		return "copy " + name + " to " + rotated + " and truncate"
	case action == 5 && !strings.HasSuffix(name, ".gz"):
		name, plain := fmt.Sprintf("z%d.csv.gz", f.count), name
		f.set(name, rows)
		f.drop(plain)
		return "compress " + plain + " to " + name
	}
	f.set(name, append(rows, f.newRows()...))
	return "append to " + name
}

func TestLakeHoldsAllThatFilesEverDelivered(t *testing.T) {
	forEachShape(t, func(d *deliveries) {
		d.live(&folder{deliveries: d, files: map[string][]*deliveredRow{}}, 36, func(outcome) {})
	})
}

// boundedStream is a server whose stream keeps only the newest messages.
type boundedStream struct {
	*deliveries
	server       *server.Server
	port         int
	held, backup []*deliveredRow
	hasBackup    bool
	// dropped counts the messages that the limit removed before they were read, and restored says that
	// the store has gone back since the last run.
	dropped  int
	restored bool
}

const streamLimit = 6

func (s *boundedStream) source() (string, string) {
	return "subject: orders", fmt.Sprintf("nats: {url: 'nats://127.0.0.1:%d'}\n", s.port)
}

func (s *boundedStream) holds() []*deliveredRow { return s.held }

func (s *boundedStream) start() {
	var err error
	s.server, err = server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: s.path("store"), NoLog: true, NoSigs: true})
	s.check(err)
	s.server.Start()
	if !s.server.ReadyForConnections(time.Minute) {
		s.t.Fatal("the server did not start")
	}
	s.port = s.server.Addr().(*net.TCPAddr).Port
}

func (s *boundedStream) stop() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

func (s *boundedStream) request(subject, payload string) {
	conn, err := nats.Connect(s.server.ClientURL())
	s.check(err)
	defer conn.Close()
	_, err = conn.Request(subject, []byte(payload), time.Minute)
	s.check(err)
}

func (s *boundedStream) copyStore(from, to string) {
	s.stop()
	s.remove(to)
	s.check(os.CopyFS(s.path(to), os.DirFS(s.path(from))))
	s.start()
}

func (s *boundedStream) change() string {
	allRead := !slices.ContainsFunc(s.held, func(row *deliveredRow) bool { return !row.read })
	switch action := s.random.IntN(10); {
	case action == 0 && allRead && len(s.held) > 0:
		s.copyStore("store", "backup")
		s.backup, s.hasBackup = slices.Clone(s.held), true
		return "back up"
	case action == 1 && allRead && s.hasBackup && !slices.Equal(s.held, s.backup):
		s.copyStore("backup", "store")
		s.held, s.hasBackup, s.restored = s.backup, false, true
		return "restore"
	}
	rows := s.newRows()
	for _, row := range rows {
		s.request("orders", fmt.Sprintf(`{"order": %d, "members": %q, "time": %d, "w": 2}`, row.order, row.members, row.time))
		s.held = append(s.held, row)
		if len(s.held) > streamLimit {
			if !s.held[0].read {
				s.dropped++
			}
			s.held = s.held[1:]
		}
	}
	return fmt.Sprint("publish ", len(rows))
}

func TestLakeHoldsAllThatAStreamDeliveredOrNamesIt(t *testing.T) {
	forEachShape(t, func(d *deliveries) {
		s := &boundedStream{deliveries: d}
		s.start()
		defer s.stop()
		s.request("$JS.API.STREAM.CREATE.orders", fmt.Sprintf(`{"name": "orders", "subjects": ["orders"], "max_msgs": %d}`, streamLimit))
		generation := 0
		d.live(s, 24, func(outcome) {
			var cursor struct{ Missed, Generation int }
			_, commit := d.newestCommit()
			d.check(json.Unmarshal(commit.Stages[0].Cursor, &cursor))
			if s.restored {
				generation, s.restored = generation+1, false
			}
			if cursor.Missed != s.dropped || cursor.Generation != generation {
				d.t.Fatalf("%d messages were dropped unread and the store went back %d times, but the commit has %s", s.dropped, generation, commit.Stages[0].Cursor)
			}
		})
	})
}

func TestSubjectKeepsRowsThatItsStreamHasDropped(t *testing.T) {
	s := &boundedStream{deliveries: &deliveries{project: newKeepingProject(t)}}
	s.version = 1
	s.start()
	defer s.stop()
	s.request("$JS.API.STREAM.CREATE.orders", `{"name": "orders", "subjects": ["orders"], "max_msgs": 2}`)
	_, settings := s.source()
	strict, lenient := "- {id: in, type: ingest, subject: orders}\n"+settings, "- {id: in, type: ingest, subject: orders, on_error: skip}\n"+settings
	s.request("orders", `["a", "b"]`)
	s.expect(strict, "a b")
	s.request("orders", `["b", "c"]`)
	s.request("orders", `[{"members": ["c", "d"], "weight": 1}, {"members": ["x"], "weight": -1}]`)
	s.expect(strict, "a b;b c")

	// A released Joist kept no history.
	_, commit := s.newestCommit()
	commit.History, commit.Format = nil, 1
	text, err := json.Marshal(commit)
	s.check(err)
	s.write(fmt.Sprintf("lake/_commits/%d.json", commit.Epoch), string(text))
	s.expect(lenient, "a b;b c;c d", "with 1 row of the lake")

	s.request("orders", `["d", "e"]`)
	s.expect(strict, "a b;b c;d e", "2 rows came from messages that the stream of orders no longer holds")
	s.remove("lake/_state")
	s.expect(strict, "a b;b c;d e")
	s.options.Rebuild = true
	s.expect(strict, "d e")
}

func TestReadingOfASubjectOutlastsItsMessage(t *testing.T) {
	s := &boundedStream{deliveries: &deliveries{project: newKeepingProject(t)}}
	s.start()
	defer s.stop()
	s.request("$JS.API.STREAM.CREATE.orders", `{"name": "orders", "subjects": ["orders"], "max_msgs": 1}`)
	_, settings := s.source()
	s.request("orders", `{"items": "olive oil;basil"}`)
	s.run("- {id: in, type: ingest, subject: orders}\n" + settings)
	s.request("orders", `{"items": "sea salt"}`)
	s.expect("- {id: in, type: ingest, subject: orders, on_error: skip}\n"+settings, `basil "olive oil";"sea salt"`)
	s.expect("- {id: in, type: ingest, subject: orders, separator: space}\n"+settings, `basil "olive oil";salt sea`)
}

func TestReleasedSubjectNeverCountsAMessageTwice(t *testing.T) {
	s := &boundedStream{deliveries: &deliveries{project: newKeepingProject(t)}}
	s.version = 1
	s.start()
	defer s.stop()
	s.request("$JS.API.STREAM.CREATE.orders", `{"name": "orders", "subjects": ["orders"], "max_msgs": 1}`)
	_, settings := s.source()
	stageList := "- {id: in, type: ingest, subject: orders}\n" + settings
	s.request("orders", `{"items": "Mo <k@x>"}`)
	s.expect(stageList, "k@x")
	// After an address this is left whole, as a released Joist always left it.
	s.request("orders", `{"items": "ink；pen"}`)
	s.expect(stageList, "ink；pen;k@x")

	_, commit := s.newestCommit()
	var cursor map[string]json.RawMessage
	s.check(json.Unmarshal(commit.Stages[0].Cursor, &cursor))
	delete(cursor, "reading")
	var err error
	commit.Stages[0].Cursor, err = json.Marshal(cursor)
	s.check(err)
	commit.History, commit.Format = nil, 1
	text, err := json.Marshal(commit)
	s.check(err)
	s.write(fmt.Sprintf("lake/_commits/%d.json", commit.Epoch), string(text))
	s.refuses(stageList, "two readings", "--rebuild")
	s.options.Rebuild = true
	s.expect(stageList, "ink pen")
}
