package formats

import (
	"strconv"
	"strings"
	"testing"
)

func TestGroups(t *testing.T) {
	groups := Options{Format: "groups"}
	const baskets = "citrus fruit,margarine,ready soups\nwhole milk\ntropical fruit,yogurt\nbottled water\nrolls\n"
	checkExamples(t, map[string]example{
		"spaces":                  {content: "a b c\nc d\n", rows: "a|b|c; c|d"},
		"labels are text":         {content: "7 07 007\n7 +7 7\n", rows: "007|07|7; +7|7"},
		"hash within a name":      {content: "# note\nt#1 t#2 t#3\na #b\n", rows: "t#1|t#2|t#3; #b|a"},
		"a coloured comment":      {content: "\x1b[1;32m# made today\x1b[0m\na b\n\x1b[0m\n", rows: "a|b"},
		"a coloured heading":      {content: "\x1b[32m% bip\x1b[0m\n1 1\n", rows: "left:1|right:1"},
		"repeats":                 {content: "u v v w\nz z\n", rows: "u|v|w; z"},
		"huge numbers":            {content: "1 99999999999\n99999999999 123456789012345678901234\n", rows: "1|99999999999; 123456789012345678901234|99999999999"},
		"tabs keep spaces":        {content: "New York\tBoston\nBoston\tLos Angeles\tReno\n", rows: "Boston|New York; Boston|Los Angeles|Reno"},
		"commas keep spaces":      {content: "whole milk,rolls\nbrown bread\nrolls, soda\n", rows: "rolls|whole milk; brown bread; rolls|soda"},
		"semicolons keep commas":  {content: "Lee, A;Ray, B\nRay, B;Fox, C\n", rows: "Lee, A|Ray, B; Fox, C|Ray, B"},
		"mixed delimiters":        {content: "a b\nc,d\ne;f\ng\th\n", rows: "a|b; c|d; e|f; g|h"},
		"a comma within one name": {content: "a b\nb c\nc 1,2-diol x\n", rows: "a|b; b|c; 1,2-diol|c|x"},
		"names or members":        {content: baskets, fails: `line 1, "citrus fruit,margarine,ready soups", can be split at its spaces or at its punctuation; set delimiter`},
		"settled as commas":       {content: baskets, options: Options{Delimiter: ","}, rows: "citrus fruit|margarine|ready soups; whole milk; tropical fruit|yogurt; bottled water; rolls"},
		"a rare comma":            {content: strings.Repeat("a b\n", 10) + "c,d e\n", rows: strings.Repeat("a|b; ", 10) + "c,d|e", notice: "as on line 11"},
		"quotes":                  {content: `"Ann Lee" Bo "say ""hi""" O'Neil 5"` + "\n", rows: `5"|Ann Lee|Bo|O'Neil|say "hi"`},
		"open quote":              {content: "a b\n\"c d\n", fails: "input.txt:2: a quote is opened"},
		"padded rows":             {file: "b.csv", content: "a,b,,\n,,,\nb,c,d,e\n", rows: "a|b; b|c|d|e"},
		"given delimiter":         {content: "a b|c\n", options: Options{Delimiter: "|"}, rows: "a b|c"},
		"given header":            {content: "x y\na b\n", options: Options{Format: "groups", Header: new(true)}, rows: "a|b"},
		"numbered names are data": {content: "user1 user2\nuser2 user3\n", rows: "user1|user2; user2|user3"},
		"words like a header":     {content: "email time\nwifi usb boot\ngrub boot uefi\n", rows: "email|time; boot|usb|wifi; boot|grub|uefi"},
		"three whole numbers":     {content: "1 2 3\n2 3 4\n", rows: "1|2|3; 2|3|4"},
		"weights or members":      {content: "a b 0.5\nb c 2\n", fails: "set format (--input-format) to groups or edges"},
		"with decimal commas":     {content: "a b 0,5\nb c 2,5\n", fails: "groups or edges"},
		"settled as groups":       {content: "a b 0.5\n", options: groups, rows: "0.5|a|b"},
		"perhaps times":           {content: "1 2 1082040961\n", rows: "1|1082040961|2", notice: "to edges"},
		"empty":                   {content: "", notice: "holds no interactions"},
		"only comments":           {content: "# nothing\n\n", notice: "holds no interactions"},
		"binary":                  {content: "\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00", fails: "not text"},
		"zeros after a crash":     {content: strings.Repeat("a b\n", 200) + "\x00\x00\x00 c\n", fails: "input.txt:201: a name holds a zero byte"},
		"html":                    {content: "<!DOCTYPE html>\n<p>Not found</p>", fails: "XML or HTML"},
		"composed and trimmed":    {content: "Zoe\u0308,\u00a0Bo\u200b\nZo\u00eb,bo\n", rows: "Bo|Zoë; Zoë|bo"},
		"Windows-1252":            {content: "Zo\xeb Bo\nZoë Al\n", rows: "Bo|Zoë; Al|Zoë", notice: "Windows-1252"},
		"a stray byte":            {content: "Zo\xebé a\n", rows: "Zoëé|a"},
		"another code page":       {content: "a b\n\xcf\xe5\xe4\xe0 b\n", fails: "input.txt:2: a name is neither UTF-8 nor Windows-1252; set encoding"},
		"no-break spaces":         {content: "a\u00a0b c\n", rows: "a|b|c"},
		"another encoding":        {content: "\xdf\xed Bo\n", options: Options{Encoding: "windows-1251"}, rows: "Bo|Ян"},
		"unknown encoding":        {content: "a\n", options: Options{Encoding: "klingon"}, fails: "not known"},
	})
}

func TestReadingNamesTheDelimiters(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{
		{"a.txt", "a b c\nc d\n", "groups separated by spaces;"},
		{"a.txt", "Title of it\na,b,c\nc,d\n", "groups separated by spaces and commas;"},
		{"a.csv", "members\na b c\nc d\n", "a table of one column,"},
	} {
		batch, err := readNamed(t, c.file, c.content, Options{})
		if err != nil || !strings.Contains(batch.Readings[0].String(), c.want) {
			t.Errorf("%q: got %v, %v; want %q", c.content, batch.Readings, err, c.want)
		}
	}
}

func TestDatesAndNumbersDoNotMix(t *testing.T) {
	const header = "members,time\n"
	checkExamples(t, map[string]example{
		"a year, then a date": {content: header + "a,2024\nb,2024-03-01\n", fails: `input.txt:3: the time "2024-03-01" is a date, but earlier times are plain numbers`},
		"a date, then digits": {content: header + "a,1 Mar 2024\nb,20240301\n", fails: `input.txt:3: the time "20240301" is a plain number, but earlier times are dates`},
		"milliseconds":        {content: header + "a,2024-03-01\nb,1709251200000\n", fails: "is a plain number"},
		"Unix seconds":        {content: header + "a,1709251201\nb,2024-03-01\nc,1709251202\n", rows: "a @1709251201; b @1709251200; c @1709251202"},
		"set aside":           {content: header + "a,2024-03-01\nb,2024\n", options: Options{SkipBadRows: true}, rows: "a @1709251200", notice: "skipped 1 bad row"},
	})

	folder := write(t, "a.csv", header+"a,2024-03-01\n")
	source := sourceAt(t, folder, Options{})
	first, err := source.Poll(t.Context(), Request{})
	if err != nil || !first.Dated {
		t.Fatalf("got %v, and dated is %t", err, first.Dated)
	}
	put(t, folder+"/b.csv", header+"b,2024\n")
	later, err := source.Poll(t.Context(), Request{Cursor: first.Cursor})
	example{fails: "b.csv:2: the time"}.check(t, later.Batch, err)
}

func TestEdges(t *testing.T) {
	edges := Options{Format: "edges"}
	checkExamples(t, map[string]example{
		"SNAP":               {content: "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n3\t3\n", rows: "1|2; 1|2; 3"},
		"SNAP with times":    {content: "# src dst timestamp\n1 2 1082040961\n", rows: "1|2 @1082040961"},
		"KONECT":             {content: "% sym positive\n% 2 3 3\n1 2 2.5 100\n2 3 1 200\n", rows: "1|2 @100 *2.5; 2|3 @200"},
		"KONECT bipartite":   {content: "% bip unweighted\n1 1\n1 2\n", rows: "left:1|right:1; left:1|right:2", notice: "numbered separately"},
		"NetworkX":           {content: "a b {'weight': 3, 'color': 'red'}\nb c {}\n", rows: "a|b *3; b|c"},
		"by its name":        {file: "g.edges", content: "a b 0.5\n", rows: "a|b *0.5"},
		"header":             {content: "source,target,weight\na,b,2\n", options: edges, rows: "a|b *2"},
		"tabs keep spaces":   {content: "New York\tBoston\t2\n", options: edges, rows: "Boston|New York *2"},
		"decimal commas":     {content: "a b 0,5\nb c 1,250\n", options: edges, rows: "a|b *0.5; b|c *1.25"},
		"time by position":   {content: "1 2 500\n", options: Options{Format: "edges", Time: "3"}, rows: "1|2 @500"},
		"zero weight":        {content: "a b 1\nb c 0\n", options: edges, fails: `input.txt:2: the weight "0" is not a positive number`},
		"negative weight":    {content: "a b -1\n", options: edges, fails: "not a positive number"},
		"NaN weight":         {content: "a b NaN\n", options: edges, fails: "not a positive number"},
		"infinite weight":    {content: "a b 1e999\n", options: edges, fails: "not a positive number"},
		"ignored weights":    {content: "a b -1\n", options: Options{Format: "edges", Weight: "none"}, rows: "a|b"},
		"one vertex":         {content: "1 2\n3\n", options: edges, fails: "input.txt:2: an edge needs two vertices"},
		"too many fields":    {content: "1 2 3 4 5\n", options: edges, fails: "5 fields"},
		"fraction of a time": {content: "a b 1 -2.5\n", options: edges, rows: "a|b @-3", notice: "rounded down"},
	})
}

func TestRejectsKeepLineReasonAndText(t *testing.T) {
	batch, err := readNamed(t, "g.edges", "a b 1\n\nb c -4\r\nlonely\nc d\n", Options{SkipBadRows: true})
	example{rows: "a|b; c|d", notice: "skipped 2 bad rows"}.check(t, batch, err)
	rejects := batch.Rejects
	if lines := rejects.Column("line").Ints; len(lines) != 2 || lines[0] != 3 || lines[1] != 4 {
		t.Fatalf("got the lines %v, want 3 and 4", lines)
	}
	if text, reason := rejects.Column("text").Texts[0], rejects.Column("reason").Texts[0]; text != "b c -4" || !strings.Contains(reason, "positive") {
		t.Errorf("got %q for the reason %q", text, reason)
	}
	if reading := batch.Readings[0]; reading.Rows != 2 || reading.Skipped != 2 {
		t.Errorf("got the reading %s", reading)
	}
}

func TestLargeGroupsAreNamedByLine(t *testing.T) {
	sixteen := "a b c d e f g h i j k l m n o p"
	batch, err := readNamed(t, "g.txt", "a b\n"+sixteen+" a\n"+sixteen+"\n"+sixteen+" q\n", Options{})
	if err != nil {
		t.Fatal(err)
	}
	if large := batch.LargeGroups; len(large) != 2 || !strings.HasSuffix(large[16], "g.txt:2") || !strings.HasSuffix(large[17], "g.txt:4") {
		t.Errorf("got %v", large)
	}
}

func TestReadDigitsAgreesWithStrconv(t *testing.T) {
	const digits = "909182736455463728"
	for length := range len(digits) + 1 {
		for next := range 256 {
			if next >= '0' && next <= '9' {
				continue
			}
			want, _ := strconv.ParseUint("0"+digits[:length], 10, 64)
			data := append(append([]byte("x"+digits[:length]), byte(next)), "12345678"[:next%9]...)
			if got, end := readDigits(data, 1); got != want || end != length+1 {
				t.Fatalf("%q: got %d up to %d, want %d", data, got, end, want)
			}
		}
	}
}

func TestParseTime(t *testing.T) {
	const noon = 1711368000 // 2024-03-25 12:00 UTC
	for text, want := range map[string]int64{
		"2024-03-25T12:00:00Z": noon, "2024-03-25 12:00:00": noon, "2024-03-25T14:00:00+02:00": noon, "2024-03-25 12:00": noon,
		"2024-03-25 12:00:00.999": noon, "2024-03-25 07:00:00-05": noon, "2024-03-25 12:00:00 UTC": noon, "2024/3/25 12:00": noon,
		"2024-03-25 12:00:00 +0000 UTC": noon, "20240325T120000Z": noon, "25/03/2024 12:00": noon, "3/25/24 12:00 PM": noon,
		"25.03.2024 12:00:00": noon, "March 25, 2024 at 12:00 p.m.": noon, "25-Mar-2024 12:00": noon, "25th March 2024, 12:00": noon,
		"Mon, 25 Mar 2024 05:00:00 -0700 (PDT)": noon, "Mon Mar 25 12:00:00 UTC 2024": noon, "Mon, 25 Mar 2024 08:00:00 EDT": noon,
		"2024-03-25": noon - 12*3600, "3/25/2024 12:00 AM": noon - 12*3600, "03/03/2024": 1709424000, "2024-03": 1709251200, "1969-12-31T23:59:59.5Z": -1,
	} {
		if got, calendar, err := ParseTime(text); got != want || !calendar || err != nil {
			t.Errorf("%s: got %d, %t, %v; want %d", text, got, calendar, err, want)
		}
	}
	for text, want := range map[string]int64{"0": 0, "-5": -5, "2024": 2024, "1711368000123456789": 1711368000123456789, "1e3": 1000, "12.9": 12, "7.0": 7} {
		if got, calendar, err := ParseTime(text); got != want || calendar || err != nil {
			t.Errorf("%s: got %d, %t, %v; want the number %d", text, got, calendar, err, want)
		}
	}
	for _, text := range []string{"", "soon", "01/02/2024", "2024-02-30", "13/13/2024", "2024-03-25 25:00", "2024-03-25 12:00 IST", "12:00", "1e30", "1,500"} {
		if got, _, err := ParseTime(text); err == nil {
			t.Errorf("%q: got %d, want an error", text, got)
		}
	}
}
