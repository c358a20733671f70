package pipeline

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"testing"
)

func TestBlobsOnDiskUseFreedRoomAgain(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 0))
	blobs, kept := &fileBlobs{dir: dir}, map[string][]byte{}
	defer blobs.close()
	for i := range 1000 {
		data := bytes.Repeat([]byte{byte(i)}, 1+random.IntN(4))
		name, err := blobs.Put(t.Context(), data)
		must(t, err)
		if i%10 == 0 {
			kept[name] = data
		} else {
			must(t, blobs.Delete(t.Context(), name))
		}
	}
	for name, want := range kept {
		got := make([]byte, len(want)+1)
		must(t, blobs.Get(t.Context(), name, got[1:]))
		if !bytes.Equal(got[1:], want) || blobs.Get(t.Context(), name, got) == nil {
			t.Errorf("got %v for %v, or one byte more", got[1:], want)
		}
	}
	if files, _ := os.ReadDir(dir); len(kept) != 100 || blobs.size > 4*100+10 || len(files) > 0 && runtime.GOOS != "windows" {
		t.Errorf("%d blobs take %d bytes, in %d files that a killed process would leave", len(kept), blobs.size, len(files))
	}
}

func TestRunAndPiecesShareBlobs(t *testing.T) {
	s, sent := newTestServer(t), bytes.Repeat([]byte("ab"), 50<<10)
	b := newHarness(t).withStage(Stage{
		Run: func(ctx context.Context, job *Job) error {
			name, err := job.Blobs().Put(ctx, sent)
			if err != nil {
				return err
			}
			names, err := job.Scatter(ctx, [][]byte{[]byte(name)})
			if err != nil {
				return err
			}
			got := make([]byte, len(sent))
			if err := job.Blobs().Get(ctx, string(names[0]), got); err != nil || !bytes.Equal(got, bytes.ToUpper(sent)) {
				return errors.Join(err, errors.New("the blob is not the piece's"))
			}
			return nil
		},
		Divide: func(context.Context, *Job) (Piece, error) {
			return func(ctx context.Context, job *Job, task []byte) ([]byte, error) {
				got := make([]byte, len(sent))
				if err := job.Blobs().Get(ctx, string(task), got); err != nil {
					return nil, err
				}
				name, err := job.Blobs().Put(ctx, bytes.ToUpper(got))
				return []byte(name), err
			}, nil
		},
	})
	b.run(header+customStage, "a")
	text := s.pipeline("p", customStage)
	first, second := b.startWorker(text), b.startWorker(text)
	b.run(text, "b")
	if tasks := first.tasks.Load() + second.tasks.Load(); tasks != 1 {
		t.Errorf("the workers did %d tasks", tasks)
	}
}
