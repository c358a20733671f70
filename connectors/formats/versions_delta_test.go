package formats

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"

	"github.com/joistflow/joist/connectors/internal/delta"
	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

// deltaFolder is a table that a test writes as another engine would.
type deltaFolder struct {
	t       *testing.T
	dir     string
	version int64
}

const (
	plainProtocol = `{"protocol":{"minReaderVersion":1,"minWriterVersion":2}}`
	basketSchema  = `{"type":"struct","fields":[{"name":"shop","type":"string","metadata":{"delta.columnMapping.physicalName":"col-1"}},` +
		`{"name":"members","type":{"type":"array","elementType":"string"},"metadata":{"delta.columnMapping.physicalName":"col-2"}},` +
		`{"name":"time","type":"long","metadata":{"delta.columnMapping.physicalName":"col-3"}},` +
		`{"name":"notes","type":{"type":"map","keyType":"string","valueType":"string"},"metadata":{"delta.columnMapping.physicalName":"col-4"}}]}`
)

func metadataAction(schema, mode string) string {
	return fmt.Sprintf(`{"metaData":{"id":"x","format":{"provider":"parquet"},"schemaString":%q,"partitionColumns":["shop"],`+
		`"configuration":{"delta.columnMapping.mode":%q}}}`, schema, mode)
}

func (d *deltaFolder) write(name string, contents []byte) {
	d.t.Helper()
	name = filepath.Join(d.dir, name)
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		d.t.Fatal(err)
	}
	if err := os.WriteFile(name, contents, 0o666); err != nil {
		d.t.Fatal(err)
	}
}

func (d *deltaFolder) remove(name string) {
	d.t.Helper()
	if err := os.Remove(filepath.Join(d.dir, name)); err != nil {
		d.t.Fatal(err)
	}
}

func (d *deltaFolder) commit(actions ...string) {
	d.write("_delta_log/"+delta.EntryName(d.version), []byte(strings.Join(actions, "\n")))
	d.version++
}

func writeRows[T any](d *deltaFolder, name string, rows ...T) {
	var file bytes.Buffer
	if err := parquet.Write(&file, rows); err != nil {
		d.t.Fatal(err)
	}
	d.write(name, file.Bytes())
}

func (d *deltaFolder) baskets(name string, baskets ...string) {
	type basket struct {
		Members []string `parquet:"members,list"`
	}
	var rows []basket
	for _, members := range baskets {
		rows = append(rows, basket{strings.Fields(members)})
	}
	writeRows(d, name, rows...)
}

// vector writes a deletion vector below a folder, and returns its descriptor.
func (d *deltaFolder) vector(rows ...uint64) string {
	file := delta.VectorFile{ID: uuid.UUID{byte(d.version)}}
	v, err := file.Append(roaring64.BitmapOf(rows...))
	if err != nil {
		d.t.Fatal(err)
	}
	d.write("ab/"+delta.VectorFileName(file.ID), file.Contents)
	v.Location = "ab" + v.Location
	text, _ := json.Marshal(v)
	return string(text)
}

func fileAction(kind, path, shop, vector string) string {
	return fmt.Sprintf(`{%q:{"path":%q,"partitionValues":{"shop":%s,"col-1":%[3]s},"deletionVector":%s}}`, kind, path, shop, vector)
}

func (d *deltaFolder) open() *DeltaTable {
	d.t.Helper()
	source, err := At(d.dir, Options{})
	if err != nil {
		d.t.Fatal(err)
	}
	table, err := source.Delta(d.t.Context())
	if err != nil {
		d.t.Fatal(err)
	}
	return table
}

func TestDeltaTableIsFollowedByItsLog(t *testing.T) {
	d, options := &deltaFolder{t: t, dir: t.TempDir()}, Options{Partition: "shop"}
	d.baskets("x y/1.parquet", "a b", "b c", "c d")
	d.baskets("2.parquet", "p q")
	d.baskets("uncommitted.parquet", "no no")
	d.commit(plainProtocol, metadataAction(basketSchema, ""), `{"txn":{"appId":"a","version":1}}`,
		fileAction("add", "x%20y/1.parquet", `"A"`, "null"), fileAction("add", "2.parquet", `"B"`, "null"))
	batch, err := Read(t.Context(), d.dir, options)
	example{rows: "p|q in B; a|b in A; b|c in A; c|d in A"}.check(t, batch, err)

	held := d.open()
	follow := func(added, removed string) {
		t.Helper()
		now := d.open()
		changes, err := now.Changes(t.Context(), held.Version, held.Identity)
		if err != nil {
			t.Fatal(err)
		}
		var gone Rows
		options.Earlier, held = batch.Settled, now
		batch, gone, err = ReadChanges(t.Context(), "t", changes, func() (Table, error) { return now.Whole(t.Context()) }, options, Destination{})
		example{rows: added}.check(t, batch, err)
		example{rows: removed}.check(t, Batch{Rows: gone}, nil)
	}
	d.write("2.parquet", []byte("a file that has not changed is not read"))
	first := d.vector(1)
	d.commit(fileAction("add", "x%20y/1.parquet", `"A"`, first), fileAction("remove", "x y/1.parquet", `"A"`, "null"))
	follow("", "b|c in A")

	second := d.vector(0)
	d.commit(fileAction("remove", "x%20y/1.parquet", `"A"`, first), fileAction("add", "x%20y/1.parquet", `"A"`, second))
	follow("b|c in A", "a|b in A")

	d.baskets("3.parquet", "c d", "e f", "b c", "e f")
	d.commit(fileAction("remove", "x%20y/1.parquet", `"A"`, second))
	d.commit(fileAction("add", "3.parquet", `"A"`, "null"))
	follow("e|f in A; e|f in A", "")

	d.commit(`{"commitInfo":{"timestamp":1}}`)
	follow("", "")

	d.version--
	d.commit(`{"commitInfo":{"timestamp":2}}`)
	if _, err := d.open().Changes(t.Context(), held.Version, held.Identity); err == nil {
		t.Error("another table was taken for the one that was read")
	}
}

func TestDeltaCheckpointInPartsWithMappedColumns(t *testing.T) {
	type (
		add struct {
			Path   *string            `parquet:"path"`
			Values map[string]*string `parquet:"partitionValues,optional"`
		}
		metadata struct {
			Format        delta.Format      `parquet:"format"`
			Schema        string            `parquet:"schemaString"`
			Partitions    []string          `parquet:"partitionColumns,list"`
			Configuration map[string]string `parquet:"configuration"`
		}
		action struct {
			Add      *add            `parquet:"add"`
			Metadata *metadata       `parquet:"metaData"`
			Protocol *delta.Protocol `parquet:"protocol"`
		}
		basket struct {
			Members []string `parquet:"col-2,list"`
			Time    int64    `parquet:"col-3"`
			Dropped int64    `parquet:"weight"`
		}
	)
	d := &deltaFolder{t: t, dir: t.TempDir(), version: 7}
	for i := range 3 {
		writeRows(d, fmt.Sprint(i, ".parquet"), basket{[]string{"a", fmt.Sprint("b", i)}, int64(i), 5})
	}
	const part = "_delta_log/%020d.checkpoint.%010d.0000000002.parquet"
	writeRows(d, fmt.Sprintf(part, 6, 1), action{Protocol: &delta.Protocol{MinReaderVersion: 2}},
		action{Add: &add{new("0.parquet"), map[string]*string{"col-1": nil}}})
	writeRows(d, fmt.Sprintf(part, 6, 2), action{Add: &add{new("1.parquet"), map[string]*string{"col-1": new("B")}}},
		action{Metadata: &metadata{delta.Format{Provider: "parquet"}, basketSchema, []string{"shop"}, map[string]string{"delta.columnMapping.mode": "name"}}})
	d.write(fmt.Sprintf(part, 7, 1), []byte("its other part is still being written"))
	d.commit(fileAction("add", "2.parquet", `"C"`, "null"))
	batch, err := Read(t.Context(), d.dir, Options{Where: map[string][]string{"shop": {"", "C"}}})
	example{rows: "a|b0 @0; a|b2 @2", notice: "where left"}.check(t, batch, err)

	d.remove(fmt.Sprintf(part, 6, 1))
	batch, err = Read(t.Context(), d.dir, Options{})
	example{fails: "neither an entry nor a checkpoint for version 6"}.check(t, batch, err)
	d.write(fmt.Sprintf("_delta_log/%020d.checkpoint.%s.json", 6, uuid.Nil), nil)
	batch, err = Read(t.Context(), d.dir, Options{})
	example{fails: "feature v2Checkpoint"}.check(t, batch, err)
}

func TestDeltaTableOnS3(t *testing.T) {
	d, server := &deltaFolder{t: t, dir: t.TempDir()}, s3test.Start(t)
	d.baskets("shop=A/1.parquet", "a b", "b c")
	d.commit(plainProtocol, metadataAction(basketSchema, ""), fileAction("add", "shop=A/1.parquet", `"A"`, d.vector(0)))
	err := fs.WalkDir(os.DirFS(d.dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		contents, err := os.ReadFile(filepath.Join(d.dir, name))
		server.Write("baskets/"+name, string(contents))
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	batch, err := Read(t.Context(), "s3://bucket/baskets/", Options{Partition: "shop"})
	example{rows: "b|c in A"}.check(t, batch, err)
}

func TestDeltaRefusesWhatItWouldMisread(t *testing.T) {
	features := func(list string) string {
		return `{"protocol":{"minReaderVersion":3,"minWriterVersion":7,"readerFeatures":[` + list + `]}}`
	}
	add := func(path, vector string) string { return fileAction("add", path, `"A"`, vector) }
	for action, want := range map[string]example{
		features(`"timestampNtz","deletionVectors"`):                          {rows: "a|b; b|c"},
		features(`"typeWidening","deletionVectors","catalogManaged"`):         {fails: `feature "typeWidening" and "catalogManaged", which Joist lacks`},
		features(`"columnMapping"`) + metadataAction(basketSchema, "id"):      {fails: `columnMapping in the mode "id"`},
		`{"protocol":{"minReaderVersion":4}}`:                                 {fails: "reader of version 4"},
		metadataAction(basketSchema[:50], ""):                                 {fails: "its schema is damaged"},
		`{"add":{"path":`:                                                     {fails: "1.json cannot be read"},
		add("s3://bucket/1.parquet", "null"):                                  {fails: "shallow clone"},
		add("..%2F1.parquet", "null"):                                         {fails: "outside the table's folder"},
		add("2.parquet", "null"):                                              {fails: "2.parquet: a file that the log names is missing"},
		add("1.parquet", `{"storageType":"p"}`):                               {fails: "shallow clone"},
		add("1.parquet", `{"storageType":"u","pathOrInlineDv":"x"}`):          {fails: "deletion vector is damaged"},
		add("1.parquet", `{"storageType":"i","pathOrInlineDv":"0000000000"}`): {fails: "deletion vector is damaged"},
		add("1.parquet", `{"storageType":"i","pathOrInlineDv":"^Bg9^0rr910000000000iXQKl0rr91000005c8Xg0rr91","sizeInBytes":34,"cardinality":1}`): {rows: "a|b"},
	} {
		d := &deltaFolder{t: t, dir: t.TempDir()}
		d.baskets("1.parquet", "a b", "b c")
		d.commit(plainProtocol, metadataAction(basketSchema, ""), add("1.parquet", "null"))
		d.commit(action)
		batch, err := Read(t.Context(), d.dir, Options{})
		want.check(t, batch, err)
	}
}
