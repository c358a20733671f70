package formats

import (
	"slices"
	"strings"
	"testing"
)

func TestWhereAndPartition(t *testing.T) {
	const orders = "shop,status,order_id,product\nA,paid,1,tea\nB,paid,1,jam\nA,paid,1,rolls\nA,void,2,gin\nC,paid,1,oil\n"
	type where = map[string][]string
	checkExamples(t, map[string]example{
		"each shop has its own order 1": {file: "o.csv", content: orders, options: Options{Partition: "shop"},
			rows: "rolls|tea =1 in A; jam =1 in B; gin =2 in A; oil =1 in C"},
		"any value of every column": {file: "o.csv", content: orders, options: Options{Where: where{"Shop": {"A", "B"}, "2": {"paid"}}},
			rows: "jam|rolls|tea =1", notice: "o.csv:5: where left this row out (and 1 more like it)"},
		"on the members":    {file: "o.csv", content: orders, options: Options{Where: where{"product": {"tea", "gin"}}}, rows: "tea =1; gin =2"},
		"nothing matches":   {file: "o.csv", content: orders, options: Options{Where: where{"shop": {"a"}}}, notice: "and 4 more"},
		"a misspelt column": {file: "o.csv", content: orders, options: Options{Where: where{"statu": {"paid"}}}, fails: `where: there is no column "statu"; did you mean "status"?`},
		"rows that are left out are not checked": {file: "o.csv", content: "kind,members,time\nsale,a;b,1\nnote,,never\n",
			options: Options{Where: where{"kind": {"sale"}}}, rows: "a|b @1"},
		"the empty value":                         {file: "o.csv", content: "refund,members\n,a;b\nyes,b;c\n", options: Options{Where: where{"refund": {""}}}, rows: "a|b"},
		"a column that would be the group":        {file: "o.csv", content: "customer_id,members\n7,a;b\n7,b;c\n", options: Options{Partition: "customer_id"}, rows: "a|b in 7; b|c in 7"},
		"the only other column holds the members": {file: "o.csv", content: "x,y\nA,a;b\nB,b;c\n", options: Options{Partition: "x"}, rows: "a|b in A; b|c in B"},
		"numbers and spellings": {file: "o.jsonl", options: Options{Partition: "t", Where: where{"t": {"7", "007", "caf\u00e9"}}},
			content: `{"t":7.0,"members":["a"]}` + "\n" + `{"t":"007","members":["b"]}` + "\n" + `{"t":" cafe\u0301","members":["c"]}` + "\n" + `{"t":8,"members":["d"]}`,
			rows:    "a in 7; b in 007; c in caf\u00e9"},
		"an item of a list": {file: "o.jsonl", content: `{"tags":["x","y"],"members":["a"]}` + "\n" + `{"tags":[],"members":["b"]}`,
			options: Options{Where: where{"tags": {"y"}}}, rows: "a"},
		"names that could run together": {file: "o.csv", content: "shop,order_id,product\n1,23,a\n12,3,b\n\"1\"\"\",\"\"\"3\",c\n",
			options: Options{Partition: "shop"}, rows: `a =23 in 1; b =3 in 12; c ="3 in 1"`},
		"no partition":  {file: "o.csv", content: "shop,members\nA,a;b\n,b;c\n", options: Options{Partition: "shop"}, fails: "o.csv:3: the partition is empty"},
		"a list":        {file: "o.jsonl", content: `{"shop":["A"],"members":["a"]}`, options: Options{Partition: "shop"}, fails: "more than one value"},
		"no table":      {content: "a b\n", options: Options{Format: formatGroups, Partition: "shop"}, fails: "this is no table"},
		"a lost header": {content: "a b c\nb c d\n", options: Options{Partition: "shop"}, fails: `no column "shop"`},
	})
}

func TestFoldersGivePartitionsToAnyFormat(t *testing.T) {
	folder := write(t, "shop=A/g.txt", "a b c\n", "shop=B%2F1/o.csv", "order_id,product\n1,tea\n1,jam\n", "shop=C/g.txt", "x y z\n")
	batch, err := Read(t.Context(), folder, Options{Partition: "shop", Where: map[string][]string{"shop": {"A", "B/1"}}})
	example{rows: "a|b|c in A; jam|tea =1 in B/1", notice: "where left"}.check(t, batch, err)
}

func TestWhereLetsASubjectCarryOtherMessages(t *testing.T) {
	var messages []Message
	for i, payload := range []string{
		`{"kind":"status","level":3,"text":"payment failed"}`, `{"kind":"sale","shop":"A","members":["a","b"]}`, `["c","d"]`,
		`{"kind":"sale","members":["e"]}`, `{"kind":"sale","shop":"B","level":1,"text":"x"}`,
	} {
		messages = append(messages, Message{Sequence: uint64(i + 1), Payload: []byte(payload)})
	}
	batch, err := DecodeMessages(t.Context(), "s", messages, Options{Partition: "shop", Where: map[string][]string{"kind": {"sale"}}})
	example{rows: "a|b in A", notice: "s:1: where left this row out (and 1 more like it)"}.check(t, batch, err)
	if reasons := batch.Rejects.Column("reason").Texts; !slices.Equal(batch.Rejects.Column("line").Ints, []int64{4, 5}) || !strings.Contains(reasons[0], "partition is empty") {
		t.Errorf("got the rejects %q", reasons)
	}
}
