-- The Parquet files in this folder are what DuckDB 2.0 writes for these statements.
CREATE TABLE events AS FROM (VALUES
  (['a', 'b', NULL], TIMESTAMP '1970-01-02 00:00:01.5', 2.50::DECIMAL(4, 2), {'x': 1, 'y': [[1]]}),
  ([], NULL, NULL, NULL),
  (NULL, NULL, NULL, NULL),
  (['Zoë'], NULL, NULL, NULL)) AS t(members, time, weight, extra);
COPY events TO 'events.parquet';
COPY events TO 'events-v2-zstd.parquet' (PARQUET_VERSION v2, COMPRESSION zstd);
COPY events TO 'events-gzip.parquet' (COMPRESSION gzip);
COPY events TO 'events-lz4.parquet' (COMPRESSION lz4);
COPY events TO 'events-brotli.parquet' (COMPRESSION brotli);
-- Neighbouring values differ by more than a 32-bit integer holds.
COPY (SELECT (i // 2)::INTEGER AS "order", (CASE WHEN i % 2 = 0 THEN 2147483647 - i ELSE i - 2147483648 END)::INTEGER AS item FROM range(300) AS t(i))
  TO 'deltas.parquet' (PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 1);
COPY (SELECT 4000000000::UINTEGER AS node1, 18446744073709551615::UBIGINT AS node2, -7::TINYINT AS node3, 8.0::DOUBLE AS node4,
  '00112233-4455-6677-8899-aabbccddeeff'::UUID AS node5, -9::DECIMAL(30, 0) AS node6, DATE '1970-01-03' AS date, 0.1::FLOAT AS weight)
  TO 'types.parquet' (PARQUET_VERSION v2);
