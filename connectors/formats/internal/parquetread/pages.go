package parquetread

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// columnChunk walks through one column of one row group, a page at a time.
type columnChunk struct {
	leafColumn
	index        int
	codec        format.CompressionCodec
	decompressor *decompressor
	held         *heldBytes
	next         int64 // where the pages not yet read start
	left         int64 // the entries in them
	pageBytes    int64 // what page takes

	dictionary valueList
	page       dataPage
	at, value  int // the page's next entry, and its next value that is not null
}

// dataPage has an entry for each value, null or empty list.
type dataPage struct {
	count                    int
	repetitions, definitions []uint32
	values                   valueList
	indexes                  []uint32 // into the dictionary, in place of values
}

// valueList holds numbers of up to 64 bits, or else bytes.
type valueList struct {
	numbers []int64
	texts   [][]byte
}

// heldBytes counts the memory of the pages and dictionaries of a row group's chunks.
type heldBytes struct {
	*file
	bytes int64
}

func newColumnChunk(held *heldBytes, index int, leaf leafColumn, metadata *chunkMetadata, pages *decompressor) *columnChunk {
	start := metadata.DataPageOffset
	if offset := metadata.DictionaryPageOffset; offset > 0 && offset < start {
		start = offset
	}
	return &columnChunk{leafColumn: leaf, index: index, codec: metadata.Codec, decompressor: pages, held: held, next: start, left: metadata.NumValues}
}

// loadEntry reads pages until there is an entry to take, and reports whether there is.
func (c *columnChunk) loadEntry() (bool, error) {
	for c.at == c.page.count {
		if c.left <= 0 {
			return false, nil
		}
		if err := c.readPage(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// readHeader reads more and more bytes, as nothing tells a header's length, which is usually small.
func (c *columnChunk) readHeader() (header format.PageHeader, err error) {
	for guess := int64(4 << 10); c.next >= 0 && c.next < c.held.size; guess *= 16 {
		end := min(c.next+guess, c.held.size)
		data, err := c.held.read(c.next, end)
		if err != nil {
			return header, err
		}
		header = format.PageHeader{}
		if length, err := decodeThrift(data, &header); err == nil {
			c.next += int64(length)
			return header, nil
		}
		if end == c.held.size || guess >= limits.LineBytes {
			break
		}
	}
	return header, errDamaged
}

// account counts a page that is about to be read. It takes the place of the last one, unless it is the dictionary.
func (c *columnChunk) account(header *format.PageHeader) error {
	const levelBytes, indexBytes = 4, 4
	valueBytes := int64(8)
	if kind := c.element.Type.V; kind == format.ByteArray || kind == format.FixedLenByteArray {
		valueBytes = 24
	}
	bytes := int64(max(header.CompressedPageSize, header.UncompressedPageSize))
	if header.Type == format.DictionaryPage {
		c.held.bytes += bytes + valueBytes*int64(header.DictionaryPageHeader.V.NumValues)
		return c.held.hold(c.held.bytes)
	}
	if c.dictionary.numbers != nil || c.dictionary.texts != nil {
		valueBytes = indexBytes
	}
	entries := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
	bytes += entries * (valueBytes + levelBytes*int64(min(c.maxRepetition, 1)+min(c.maxDefinition, 1)))
	c.held.bytes, c.pageBytes = c.held.bytes+bytes-c.pageBytes, bytes
	return c.held.hold(c.held.bytes)
}

func (c *columnChunk) readPage() error {
	header, err := c.readHeader()
	if err != nil {
		return err
	}
	end := c.next + int64(header.CompressedPageSize)
	if end < c.next || end > c.held.size {
		return errDamaged
	}
	if err := c.account(&header); err != nil {
		return err
	}
	body, err := c.held.read(c.next, end)
	if err != nil {
		return err
	}
	c.next = end
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(body) {
		return errDamaged
	}
	size := int(header.UncompressedPageSize)
	switch header.Type {
	case format.DictionaryPage:
		if body, err = c.decompressor.decompress(c.codec, body, size); err != nil {
			return err
		}
		c.dictionary, err = decodeValues(body, format.Plain, c.element, int(header.DictionaryPageHeader.V.NumValues))
		return err
	case format.DataPage:
		h := header.DataPageHeader.V
		if c.maxDefinition > 0 && h.DefinitionLevelEncoding != format.RLE {
			return errEncoding(h.DefinitionLevelEncoding)
		}
		if body, err = c.decompressor.decompress(c.codec, body, size); err != nil {
			return err
		}
		var levels [2][]byte
		for i, most := range []int{c.maxRepetition, c.maxDefinition} {
			if most > 0 {
				levels[i], body = cutPrefixed(body)
			}
		}
		return c.decodePage(int(h.NumValues), levels[0], levels[1], body, h.Encoding)
	case format.DataPageV2:
		h := header.DataPageHeaderV2.V
		split, end := int(h.RepetitionLevelsByteLength), int(h.RepetitionLevelsByteLength)+int(h.DefinitionLevelsByteLength)
		values := body[end:]
		if len(values) > 0 && (!h.IsCompressed.Valid || h.IsCompressed.V) {
			if values, err = c.decompressor.decompress(c.codec, values, size-end); err != nil {
				return err
			}
		}
		return c.decodePage(int(h.NumValues), body[:split], body[split:end], values, h.Encoding)
	}
	return nil
}

// cutPrefixed splits off a piece that follows its own 32-bit length.
func cutPrefixed(data []byte) (piece, rest []byte) {
	rest = data[4+int(binary.LittleEndian.Uint32(data)):]
	return data[4 : len(data)-len(rest)], rest
}

func (c *columnChunk) decodePage(count int, repetitions, definitions, values []byte, encoding format.Encoding) (err error) {
	if count < 0 || int64(count) > c.left {
		return errDamaged
	}
	// An entry takes up to 32 bytes while its page is decoded, however few it has in the file.
	if 8*int64(count) > limits.Unpacked(c.decompressor.packed) {
		return limits.ErrUnpacked
	}
	c.left, c.at, c.value = c.left-int64(count), 0, 0
	c.page = dataPage{count: count}
	present := count
	if c.maxRepetition > 0 {
		c.page.repetitions = decodeRuns(repetitions, bits.Len(uint(c.maxRepetition)), count)
	}
	if c.maxDefinition > 0 {
		c.page.definitions = decodeRuns(definitions, bits.Len(uint(c.maxDefinition)), count)
		for _, level := range c.page.definitions {
			if int(level) < c.maxDefinition {
				present--
			}
		}
	}
	switch {
	case present == 0:
	case encoding == format.PlainDictionary || encoding == format.RLEDictionary: //nolint:staticcheck // DuckDB and Spark still write the former
		c.page.indexes = decodeRuns(values[1:], int(values[0]), present)
	default:
		c.page.values, err = decodeValues(values, encoding, c.element, present)
	}
	return err
}

// decompressor unpacks the pages of one file, up to the limit for its size.
type decompressor struct {
	packed   int
	unpacked int64
	zstd     *zstd.Decoder
}

func (d *decompressor) close() {
	if d.zstd != nil {
		d.zstd.Close()
	}
}

func (d *decompressor) decompress(codec format.CompressionCodec, body []byte, size int) ([]byte, error) {
	if codec == format.Uncompressed {
		return body, nil
	}
	d.unpacked += int64(max(size, 0))
	if d.unpacked > limits.Unpacked(d.packed) {
		return nil, limits.ErrUnpacked
	}
	page := make([]byte, size)
	var n int
	var err error
	switch codec {
	case format.Snappy:
		if n, err = s2.DecodedLen(body); err == nil && n == size {
			_, err = s2.Decode(page, body)
		}
	case format.Zstd:
		if d.zstd == nil {
			if d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true)); err != nil {
				return nil, err
			}
		}
		page, err = d.zstd.DecodeAll(body, page[:0])
		n = len(page)
	case format.Gzip:
		var reader *gzip.Reader
		if reader, err = gzip.NewReader(bytes.NewReader(body)); err == nil {
			n, err = io.ReadFull(reader, page)
		}
	case format.Brotli:
		n, err = io.ReadFull(brotli.NewReader(bytes.NewReader(body)), page)
	case format.Lz4Raw:
		n, err = lz4.UncompressBlock(body, page)
	default:
		return nil, fmt.Errorf("%s compression cannot be read; write the file with snappy or zstd", codec)
	}
	if err != nil || n != size {
		return nil, errDamaged
	}
	return page, nil
}
