package formats

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/xuri/excelize/v2"
)

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestParquetFromDuckDB(t *testing.T) {
	var pairs []string
	for i := 0; i < 300; i += 2 {
		pairs = append(pairs, fmt.Sprintf("%d|%d =%d", i+1-2147483648, 2147483647-i, i/2))
	}
	events := fixture(t, "events.parquet")
	examples := map[string]example{
		"33-bit deltas": {content: fixture(t, "deltas.parquet"), rows: strings.Join(pairs, "; ")},
		"types":         {content: fixture(t, "types.parquet"), rows: "-7|-9|00112233-4455-6677-8899-aabbccddeeff|18446744073709551615|4000000000|8 @172800 *0.1"},
		"nested lists":  {content: events, options: Options{Members: []string{"extra.y"}}, fails: "must be text or a number"},
		"wrong format":  {content: events, options: Options{Format: "edges"}, fails: "this is a table (parquet)"},
		"cut short":     {content: events[:len(events)-9], fails: "cut short"},
	}
	for _, suffix := range []string{"", "-v2-zstd", "-gzip", "-lz4", "-brotli"} {
		examples["events"+suffix] = example{content: fixture(t, "events"+suffix+".parquet"), rows: "a|b @86401 *2.5; Zoë", notice: "rounded down"}
	}
	checkExamples(t, examples)
}

func writeParquet[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestParquetPagesAndEncodings(t *testing.T) {
	type row struct {
		Members []string `parquet:"members,list,dict"`
		Time    int64    `parquet:"time,optional,delta"`
		Weight  float64  `parquet:"weight,split"`
		Group   string   `parquet:"group,delta"`
	}
	var rows []row
	var want []string
	for i := range 3000 {
		r := row{Members: []string{"a", "b", "c", fmt.Sprint("d", i%700)}[i%4:], Weight: float64(i) + 1.5, Group: fmt.Sprint("group ", i)}
		when := ""
		if i%3 > 0 {
			r.Time = int64(i*i) * (1 - int64(i%2)*2) << 35
			when = fmt.Sprint(" @", r.Time)
		}
		rows, want = append(rows, r), append(want, fmt.Sprintf("%s%s *%g =%s", strings.Join(r.Members, "|"), when, r.Weight, r.Group))
	}
	for version := 1; version <= 2; version++ {
		content := writeParquet(t, rows, parquet.DataPageVersion(version), parquet.PageBufferSize(512), parquet.MaxRowsPerRowGroup(1100), parquet.Compression(&parquet.Snappy))
		batch, err := readNamed(t, "rows.parquet", content, Options{})
		example{rows: strings.Join(want, "; ")}.check(t, batch, err)
	}
}

// The format lets a key of the footer have no value, and lets later versions add fields.
func TestParquetFooterWithOptionalFields(t *testing.T) {
	type row struct {
		Members []string `parquet:"members,list"`
	}
	content := writeParquet(t, []row{{[]string{"p", "q"}}}, parquet.KeyValueMetadata("note", "xy"))
	// Field 2, the value, becomes field 3, which is unknown.
	changed := strings.Replace(content, "note\x18\x02xy", "note\x28\x02xy", 1)
	if changed == content {
		t.Fatal("the footer lacks the key")
	}
	checkExamples(t, map[string]example{"no value": {content: changed, rows: "p|q"}})
}

// Spark writes 96-bit times, a folder for each value of a partition column, and files beside the data.
func TestParquetInSparksLayout(t *testing.T) {
	type row struct {
		Item string           `parquet:"item,optional,dict"`
		Time deprecated.Int96 `parquet:"timestamp"`
	}
	secondDay := deprecated.Int96{2e9, 0, 2_440_589}
	part := func(rows ...row) string {
		return writeParquet(t, rows, parquet.DataPageVersion(1), parquet.Compression(&parquet.Snappy))
	}
	batch, err := Read(t.Context(), write(t,
		"_SUCCESS", "", "order=a%2F1/.part-00000.snappy.parquet.crc", "crc\x00",
		"order=a%2F1/part-00000.snappy.parquet", part(row{"x", secondDay}),
		"order=a%2F1/part-00001.snappy.parquet", part(row{"y", secondDay}, row{"", secondDay}),
		"order=b/part-00000.snappy.parquet", part(),
	), Options{})
	example{rows: "x|y @86402 =a/1"}.check(t, batch, err)
}

func writeArrow(t testing.TB, asFile bool, members arrow.DataType, options ...ipc.Option) string {
	t.Helper()
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "members", Type: members, Nullable: true},
		{Name: "time", Type: arrow.FixedWidthTypes.Timestamp_ms, Nullable: true},
		{Name: "other", Type: arrow.StructOf(arrow.Field{Name: "x", Type: arrow.PrimitiveTypes.Int8}), Nullable: true},
	}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"members":["1","2",null],"time":86400000},{"members":["3"]}]`))
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	options = append(options, ipc.WithSchema(schema))
	if asFile {
		writer, _ := ipc.NewFileWriter(&file, options...)
		err = errors.Join(writer.Write(batch), writer.Write(batch), writer.Close())
	} else {
		writer := ipc.NewWriter(&file, options...)
		err = errors.Join(writer.Write(batch), writer.Write(batch), writer.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func arrowExamples(t testing.TB) map[string]example {
	const rows = "1|2 @86400; 3; 1|2 @86400; 3"
	texts := arrow.ListOf(arrow.BinaryTypes.String)
	stream, file := writeArrow(t, false, texts), writeArrow(t, true, texts, ipc.WithLZ4())
	coded := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}
	return map[string]example{
		"stream":         {content: stream, rows: rows},
		"Feather":        {content: file, rows: rows},
		"views and zstd": {content: writeArrow(t, true, arrow.LargeListOf(arrow.BinaryTypes.StringView), ipc.WithZstd()), rows: rows},
		"dictionary":     {content: writeArrow(t, false, arrow.ListOf(coded)), rows: rows},
		"numbers":        {content: writeArrow(t, false, arrow.ListOf(arrow.PrimitiveTypes.Uint16)), rows: rows},
		"a cut stream":   {content: stream[:len(stream)-20], fails: "cut short"},
		"a cut file":     {content: file[:len(file)-20], fails: "cut short"},
	}
}

func TestArrow(t *testing.T) { checkExamples(t, arrowExamples(t)) }

func TestArrowStructs(t *testing.T) {
	person := arrow.StructOf(arrow.Field{Name: "age", Type: arrow.PrimitiveTypes.Int8}, arrow.Field{Name: "name", Type: arrow.BinaryTypes.String})
	schema := arrow.NewSchema([]arrow.Field{{Name: "lead", Type: person}, {Name: "team", Type: arrow.ListOf(person)}}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"lead":{"age":1,"name":"p"},"team":[{"age":2,"name":"q"},{"age":3,"name":"r"}]}]`))
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	writer := ipc.NewWriter(&file, ipc.WithSchema(schema))
	if err := errors.Join(writer.Write(batch), writer.Close()); err != nil {
		t.Fatal(err)
	}
	checkExamples(t, map[string]example{"fields": {content: file.String(), options: Options{Members: []string{"lead.name", "team.name"}}, rows: "p|q|r"}})
}

// Each of these would end the process if a count were trusted.
func TestDamagedBinaryFilesNeverCrash(t *testing.T) {
	files := []string{fixture(t, "events.parquet"), fixture(t, "events-lz4.parquet"), fixture(t, "types.parquet"), arrowExamples(t)["views and zstd"].content}
	for _, file := range files {
		refused := 0
		for at := 8; at < len(file); at++ {
			damaged := []byte(file)
			damaged[at] ^= 0xff
			if _, _, err := newBuilder(t.Context(), Options{}, 0).readWhole("damaged", damaged, false); err != nil {
				refused++
			}
		}
		if refused < len(file)/10 {
			t.Errorf("only %d of %d damaged files were refused", refused, len(file))
		}
	}
}

func writeWorkbook(t testing.TB, sheets ...[][]any) string {
	t.Helper()
	book := excelize.NewFile()
	var err error
	for i, rows := range sheets {
		sheet := fmt.Sprint("Sheet", i+1)
		_, sheetErr := book.NewSheet(sheet)
		for line, row := range rows {
			err = errors.Join(err, sheetErr, book.SetSheetRow(sheet, fmt.Sprint("A", line+1), &row))
		}
	}
	file, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr, book.Close()); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestExcel(t *testing.T) {
	day := time.Date(2024, 2, 1, 12, 0, 0, 0, time.UTC)
	orders := [][]any{{"Orders of the week"}, {}, {"Order", "Note", "Product", "Date"}, {1001, "two\nlines", "#1 \"tea\"", day}, {1001, nil, 7, day}}
	baskets := [][]any{{"whole milk", "tea"}, {"tea"}}
	book := writeWorkbook(t, [][]any{{"Exported on Monday"}}, orders, baskets)
	checkExamples(t, map[string]example{
		"a titled table":   {content: book, rows: `#1 "tea"|7 @1706788800 =1001`, notice: `only "Sheet2" was read`},
		"another sheet":    {content: book, options: Options{Sheet: "sheet3"}, rows: "tea|whole milk; tea"},
		"the only sheet":   {content: writeWorkbook(t, nil, baskets), rows: "tea|whole milk; tea"},
		"two sheets alike": {content: writeWorkbook(t, baskets, baskets), fails: "set sheet"},
		"no such sheet":    {content: book, options: Options{Sheet: "May"}, fails: `the sheets are "Sheet1", "Sheet2", "Sheet3"`},
		"a bad row":        {content: writeWorkbook(t, append(slices.Clone(orders), []any{nil, nil, "x", day})), fails: "input.txt:6: the group is empty"},
		"empty last cell":  {content: writeWorkbook(t, [][]any{{"members", "weight"}, {"Ann Lee\nBo", 2}, {"Cy"}}), rows: "Ann Lee|Bo *2; Cy"},
		"cut short":        {content: book[:len(book)/2], fails: "cut short"},
		"an old format":    {content: "\xd0\xcf\x11\xe0\xa1\xb1", fails: "save it as plain xlsx"},
	})
}
