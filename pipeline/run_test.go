package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

const partitioned = header + `- {id: split, type: by_size, from: in}
- {id: each, type: tally, from: split, save: true}
- {id: all, type: tally, from: each, over: arity}
`

func TestOnlyChangedPartitionsAreComputed(t *testing.T) {
	b := newHarness(t)
	b.run(partitioned, "a b", "b c", "a b c")
	b.wantJobs(map[string]int{"split": 1, "each": 2, "all": 1})
	b.wantRows(b.latest(), "each", "2@2", "1@3")

	b.run(partitioned)
	b.wantJobs(map[string]int{})
	b.wantEpochs(1)

	b.run(partitioned, "d e f", "z")
	b.wantJobs(map[string]int{"split": 1, "each": 2, "all": 1})
	b.wantRows(b.latest(), "each", "1@1", "2@2", "2@3")
	b.wantRows(b.latest(), "all", "3")
}

func TestUnpartitionedInputGoesToEveryJob(t *testing.T) {
	b := newHarness(t)
	text := header + "- {id: split, type: by_size, from: in}\n- {id: both, type: tally, from: [in, split]}"
	b.run(text, "a b", "b c", "a b c")
	b.wantRows(b.latest(), "both", "5@2", "4@3")
	b.run(text, "z")
	b.wantRows(b.latest(), "both", "5@1", "6@2", "5@3")
}

func TestUnchangedOutputSparesLaterStages(t *testing.T) {
	b := newHarness(t)
	text := header + "- {id: big, type: large, from: in}\n- {id: n, type: tally, from: big}"
	b.run(text, "a b")
	b.run(text, "alone")
	b.wantJobs(map[string]int{"big": 1})
	b.wantRows(b.latest(), "n", "1")
	if table, _ := b.latest().Table("n"); b.latest().Epoch != 2 || table.Files[0].Epoch != 1 {
		t.Fatalf("epoch %d names %+v", b.latest().Epoch, table.Files)
	}
}

func TestFailingStageStopsTheRun(t *testing.T) {
	for want, run := range map[string]func(context.Context, *Job) error{
		"stage bad, arity 2: out of luck": func(context.Context, *Job) error { return errors.New("out of luck") },
		"internal error":                  func(context.Context, *Job) error { panic("oops") },
		"not among its outputs":           func(ctx context.Context, job *Job) error { return job.Emit(ctx, schemas.NewTable(tallySchema())) },
		"outside an update": func(ctx context.Context, job *Job) error {
			return job.Retract(ctx, schemas.NewTable(schemas.Interactions()))
		},
		"has no label": func(ctx context.Context, job *Job) error {
			rows, err := job.Inputs[0].Table()
			rows.Columns[0].Sets.Vertices[0] = 99
			return errors.Join(err, job.Emit(ctx, rows))
		},
	} {
		b := newHarness(t).withStage(Stage{Run: run})
		err := b.try(t.Context(), partitioned+"- {id: bad, type: custom, from: split}", "a b")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		b.wantEpochs()
	}
}

func TestCancellationCommitsNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, _ *Job) error {
		cancel()
		<-ctx.Done()
		return ctx.Err()
	}})
	if err := b.try(ctx, partitioned+"- {id: slow, type: custom, from: in}", "a b"); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	b.wantEpochs()
}

func TestDeclaredLabelsJoinTheKnownOnes(t *testing.T) {
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		first, declareErr := job.Declare(ctx, []string{"new", "a", "new"})
		rows.Columns[0].Sets = schemas.Sets{Offsets: []uint32{0, 4}, Vertices: []uint32{first + 2, 0, first, first + 1}}
		return errors.Join(err, declareErr, job.Emit(ctx, rows))
	}})
	b.run(header+"- {id: out, type: custom, from: in}", "a b")
	b.wantRows(b.latest(), "out", "a new")
}

// A row larger than a message, a table larger than the queue, and a budget that makes tables spill.
func TestLargeTablesPassThroughSmallQueues(t *testing.T) {
	names := make([]string, 300_000)
	for i := range names {
		names[i] = fmt.Sprintf("%06d", i)
	}
	huge := strings.Join(names, " ")
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		for i := 0; i < 10 && err == nil; i++ {
			err = job.Emit(ctx, rows)
		}
		return err
	}})
	b.options.Memory = 8 << 20
	b.run(header+"- {id: copies, type: custom, from: in}\n- {id: n, type: tally, from: copies}\n- {id: same, type: large, from: in}", huge, "a b")
	b.wantRows(b.latest(), "n", "20")
	b.wantRows(b.latest(), "same", huge, "a b")
}

// unreliable stands between the stages and the bus, and mistreats one message.
type unreliable struct {
	transfer.Publisher
	mistreat func(send func(bus.Message) error, message bus.Message) error
	target   int
	sent     *atomic.Int64
}

func (unreliable) MaxPayload() int { return 300 } // so that batches are split too

func (u unreliable) Publish(ctx context.Context, table string, message bus.Message) error {
	send := func(message bus.Message) error { return u.Publisher.Publish(ctx, table, message) }
	if int(u.sent.Add(1))-1 == u.target {
		return u.mistreat(send, message)
	}
	return send(message)
}

func TestMistreatedMessageNeverGivesAWrongTable(t *testing.T) {
	type sendFunc = func(bus.Message) error
	random := rand.New(rand.NewPCG(1, 2))
	flip := func(bytes []byte) []byte {
		bytes = slices.Clone(bytes)
		bytes[random.IntN(len(bytes))] ^= 1
		return bytes
	}
	for _, fault := range []struct {
		name     string
		mistreat func(sendFunc, bus.Message) error
		want     error
	}{
		{"lost", func(sendFunc, bus.Message) error { return nil }, transfer.ErrLostMessage},
		{"repeated", func(send sendFunc, m bus.Message) error { return errors.Join(send(m), send(m)) }, nil},
		{"damaged header", func(send sendFunc, m bus.Message) error {
			return send(bus.Message{Header: string(flip([]byte(m.Header))), Payload: m.Payload})
		}, schemas.ErrDamaged},
		{"damaged payload", func(send sendFunc, m bus.Message) error {
			return send(bus.Message{Header: m.Header, Payload: flip(append(slices.Clone(m.Payload), make([]byte, max(1-len(m.Payload), 0))...))})
		}, schemas.ErrDamaged},
	} {
		for target := 0; ; target++ {
			b, sent := newHarness(t), new(atomic.Int64)
			b.options.tamper = func(p transfer.Publisher) transfer.Publisher { return unreliable{p, fault.mistreat, target, sent} }
			err := b.try(t.Context(), header+"- {id: out, type: large, from: in}", "a b", "c", "a b")
			if int(sent.Load()) <= target {
				if target < 8 || err != nil {
					t.Fatalf("only %d messages were sent: %v", sent.Load(), err)
				}
				break
			}
			if !errors.Is(err, fault.want) {
				t.Fatalf("%s message %d: got %v, want %v", fault.name, target, err, fault.want)
			}
			if err != nil {
				b.wantEpochs()
			} else {
				b.wantRows(b.latest(), "out", "a b", "a b")
			}
		}
	}
}

func TestMessagesMayComeInAnyOrder(t *testing.T) {
	b := newHarness(t)
	b.options.tamper = func(p transfer.Publisher) transfer.Publisher { return &reversing{Publisher: p} }
	b.run(header+"- {id: out, type: large, from: in}", "a b", "c", "d e f")
	b.wantRows(b.latest(), "out", "a b", "d e f")
}

// reversing holds a transfer's messages back, and sends them from its end marker backwards.
type reversing struct {
	transfer.Publisher
	mutex sync.Mutex
	held  []bus.Message
}

func (*reversing) MaxPayload() int { return 300 }

func (r *reversing) Publish(ctx context.Context, table string, message bus.Message) (err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.held = append(r.held, bus.Message{Header: message.Header, Payload: slices.Clone(message.Payload)})
	if len(message.Payload) == 0 {
		for _, message := range slices.Backward(r.held) {
			err = errors.Join(err, r.Publisher.Publish(ctx, table, message))
		}
		r.held = nil
	}
	return err
}
