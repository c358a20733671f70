package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// swapLake exchanges the rig's lake with the one at a path. Either may be missing.
func (r *subjectRig) swapLake(aside string) {
	here := filepath.Join(r.dir, "lake")
	for _, move := range [][2]string{{here, aside + "~"}, {aside, here}, {aside + "~", aside}} {
		if err := os.Rename(move[0], move[1]); !os.IsNotExist(err) {
			r.check(err)
		}
	}
}

func TestNATSTwoLakesAtOnePathHaveAConsumerEach(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{Retention: jetstream.InterestPolicy})
	aside := filepath.Join(t.TempDir(), "lake")
	r.ingest()
	r.swapLake(aside)
	r.ingest()
	sent := r.sendNumbered(3)
	for range 2 {
		r.ingest()
		r.expect("in", sent...)
		r.swapLake(aside)
	}
}

func TestNATSWorkQueueNamesTheReaderThatItHas(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{Retention: jetstream.WorkQueuePolicy})
	r.ingest()
	r.swapLake(filepath.Join(t.TempDir(), "lake"))
	r.ingestFails("nats consumer rm mine " + r.consumers()[0].Name)
}

func TestNATSCopiedLakeKeepsItsConsumer(t *testing.T) {
	for _, subjects := range [][]string{{"events"}, shared} {
		t.Run(subjects[len(subjects)-1], func(t *testing.T) {
			r := newSubjectRig(t, "")
			r.stream(jetstream.StreamConfig{Subjects: subjects, Retention: jetstream.WorkQueuePolicy})
			sent := r.sendNumbered(2)
			r.ingest()
			original := r.dir
			r.dir = copyTestdata(t, original)
			sent = append(sent, r.sendNumbered(2)...)
			r.ingest()
			r.expect("in", sent...)
			r.expectGaps()
			r.dir = original
			r.ingestSays("no longer holds messages 3 to 4") // the copy took them
		})
	}
}

func TestNATSCopiesThatShareAConsumerEachGetEveryMessage(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{})
	sent := r.sendNumbered(1)
	r.ingest()
	copied := *r
	copied.dir = copyTestdata(t, r.dir)
	r.follow()
	copied.follow()
	sent = append(sent, r.sendNumbered(200)...)
	for _, rig := range []*subjectRig{r, &copied} {
		rig.awaitCursor(0, len(sent))
		rig.expect("in", sent...)
		rig.expectGaps()
	}
}

// makeReleased leaves the lake and its consumer as release 944d5a2 would have.
func (r *subjectRig) makeReleased(stream jetstream.Stream) {
	r.Helper()
	commit, created := r.commit(), stream.CachedInfo().Created
	sequence := r.cursor().Sequence
	commit.Stages[0].Cursor = fmt.Appendf(nil, `{"stream": "mine", "created": %d, "sequence": %d}`, created.UnixMilli(), sequence)
	text, err := json.Marshal(commit)
	r.check(err)
	writeFile(r, r.dir, fmt.Sprintf("lake/_commits/%d.json", commit.Epoch), string(text))
	r.check(os.Remove(filepath.Join(r.dir, "lake", "_identity")))

	config, err := pipeline.Load(filepath.Join(r.dir, "p.yaml"))
	r.check(err)
	p, err := pipeline.New(config, stages.All())
	r.check(err)
	consumer := r.consumers()[0].Config
	r.check(stream.DeleteConsumer(r.Context(), consumer.Name))
	consumer.Name, consumer.Durable, consumer.Metadata = "", p.Nodes()[0].DurableName(), nil
	if consumer.OptStartSeq > 0 {
		consumer.OptStartSeq = uint64(sequence + 1)
	}
	_, err = stream.CreateConsumer(r.Context(), consumer)
	r.check(err)
}

func TestNATSReleasedLakeGoesOn(t *testing.T) {
	for _, retention := range retentions {
		for _, place := range []string{"in place", "moved"} {
			t.Run(retention.String()+" "+place, func(t *testing.T) {
				r := newSubjectRig(t, "")
				stream := r.stream(jetstream.StreamConfig{Retention: retention})
				r.ingest()
				sent := r.sendNumbered(2)
				r.ingest()
				r.makeReleased(stream)
				released := r.consumers()[0].Name
				sent = append(sent, r.sendNumbered(2)...)
				r.restart(func() {}) // on NATS 2.10, the stream's time of creation changes too
				r.stream(jetstream.StreamConfig{Retention: retention, Description: "edited"})
				r.restart(func() {})
				if place == "moved" {
					r.dir = copyTestdata(t, r.dir)
				}
				notices := r.ingest()
				r.expect("in", sent...)
				r.expectGaps()
				stays := slices.ContainsFunc(r.consumers(), func(info *jetstream.ConsumerInfo) bool { return info.Name == released })
				if stays != (place == "moved" && retention != jetstream.WorkQueuePolicy) {
					t.Errorf("that the released consumer stays is %t", stays)
				}
				if strings.Contains(notices, released) != (stays && retention == jetstream.InterestPolicy) {
					t.Errorf("the run said:\n%s", notices)
				}
			})
		}
	}
}

func TestNATSDamagedIdentityIsRefused(t *testing.T) {
	r := newSubjectRig(t, "")
	writeFile(t, r.dir, "lake/_identity", "a.b\n")
	r.ingestFails("_identity does not hold 16 hexadecimal digits")
}
