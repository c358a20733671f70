package lake

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/connectors/internal/delta"
	"github.com/joistflow/joist/schemas"
)

// maxBoundBytes is the longest text that goes into a log as a bound.
const maxBoundBytes = 32

// fileStats is what a Delta log needs to know of a file's rows.
type fileStats struct {
	text      string // delta.Stats as JSON
	mayRemove bool   // it may have a row whose change is -1
}

// statsOf returns the statistics of a file, from its footer unless this writer has just written it.
func (w *Writer) statsOf(ctx context.Context, table Table, want File) (fileStats, error) {
	if stats, known := w.written[want.Path]; known {
		return stats, nil
	}
	file, err := w.OpenFile(ctx, want)
	if errors.Is(err, schemas.ErrDamaged) { // the log names it all the same, as the commit does
		return fileStats{text: `{"numRecords":` + strconv.FormatInt(want.Rows, 10) + `}`, mayRemove: table.Changes}, nil
	} else if err != nil {
		return fileStats{}, err
	}
	defer file.Close()
	opened, err := parquet.OpenFile(file, file.Size(), parquet.SkipPageIndex(true))
	if err != nil {
		return fileStats{}, err
	}
	return statsFromFooter(table, opened.Metadata())
}

func statsFromFooter(table Table, footer *format.FileMetaData) (fileStats, error) {
	stats := delta.Stats{Rows: footer.NumRows, MinValues: map[string]json.RawMessage{}, MaxValues: map[string]json.RawMessage{}, NullCount: map[string]int64{}}
	for i, field := range table.Schema.Fields {
		if field.Kind == schemas.Vertices {
			continue
		}
		for _, group := range footer.RowGroups {
			stats.NullCount[field.Name] += group.Columns[i].MetaData.Statistics.NullCount
		}
		least, most := columnBounds(footer, i, field.Kind)
		if low, high := boundText(field, least), boundText(field, most); low != nil && high != nil {
			stats.MinValues[field.Name], stats.MaxValues[field.Name] = low, high
		}
	}
	mayRemove := false
	if table.Changes {
		least, _ := columnBounds(footer, len(table.Schema.Fields), schemas.Int)
		mayRemove, stats.TightBounds = footer.NumRows > 0 && (least.IsNull() || least.Int64() < 0), new(false)
	}
	text, err := json.Marshal(stats)
	return fileStats{text: string(text), mayRemove: mayRemove}, err
}

// columnBounds returns the least and the greatest value of a column, or nulls if they are unknown. Floats
// have none: Parquet leaves NaN out of its bounds, and engines sort it above every number.
func columnBounds(footer *format.FileMetaData, column int, kind schemas.Kind) (least, most parquet.Value) {
	stored := map[schemas.Kind]parquet.Type{schemas.Int: parquet.Int64Type, schemas.Text: parquet.ByteArrayType}[kind]
	for _, group := range footer.RowGroups {
		stats := group.Columns[column].MetaData.Statistics
		if stats.NullCount == group.NumRows {
			continue
		}
		if stored == nil || len(stats.MinValue) == 0 || len(stats.MaxValue) == 0 {
			return parquet.Value{}, parquet.Value{}
		}
		if low := stored.Kind().Value(stats.MinValue); least.IsNull() || stored.Compare(low, least) < 0 {
			least = low
		}
		if high := stored.Kind().Value(stats.MaxValue); most.IsNull() || stored.Compare(high, most) > 0 {
			most = high
		}
	}
	return least, most
}

// boundText returns a bound as JSON, or nil if a log cannot hold it exactly.
func boundText(field schemas.Field, bound parquet.Value) json.RawMessage {
	switch {
	case bound.IsNull():
		return nil
	case field.Timestamp:
		moment := time.UnixMicro(bound.Int64()).UTC()
		if moment.Year() < 1 || moment.Year() > 9999 {
			return nil
		}
		return strconv.AppendQuote(nil, moment.Format("2006-01-02T15:04:05.000Z"))
	case field.Kind == schemas.Int:
		return strconv.AppendInt(nil, bound.Int64(), 10)
	case len(bound.ByteArray()) > maxBoundBytes || !utf8.Valid(bound.ByteArray()):
		return nil
	default:
		text, _ := json.Marshal(string(bound.ByteArray())) // a string always encodes
		return text
	}
}
