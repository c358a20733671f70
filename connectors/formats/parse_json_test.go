package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

func TestShapesOfJSON(t *testing.T) {
	const two = `{"paid":[{"tags":["p"]}],"open":[{"tags":["q"]}]}`
	checkExamples(t, map[string]example{
		"an empty list":     {content: `{"errors":[],"results":[{"cites":["p","q"]}]}`, rows: "p|q"},
		"under a key":       {content: `{"total":2,"items":[{"tags":["p","q"]},{"tags":["r"]}]}`, rows: "p|q; r"},
		"deep under keys":   {content: `{"took":1,"hits":{"hits":[{"_id":"1","_source":{"tags":["p","q"]}}]}}`, rows: "p|q =1"},
		"beside other rows": {content: `{"users":[{"age":3}],"mail":[{"from":"p","to":"q"}]}`, rows: "p|q", notice: `only those under "mail"`},
		"lists under a key": {content: `{"name":"h","hyperedges":[[1,2],[3]]}`, rows: "1|2; 3"},
		"two keys":          {content: two, fails: `"paid", "open" to read; set sheet`},
		"a chosen key":      {content: two, options: Options{Sheet: "open"}, rows: "q"},
		"no such key":       {content: two, options: Options{Sheet: "late"}, fails: `no rows under "late"`},
		"a bad row":         {content: "{\"data\":[\n{\"tags\":[\"p\"]},\n7]}", fails: "input.txt:3: a row must be"},
		"names":             {content: `{"x":["p","q"],"y":[7],"tags":["r"],"z":["s"]}`, rows: "p|q =x; 7 =y; r =tags; s =z"},
		"names under a key": {content: `{"v":1,"teams":{"x":["p","q"],"y":["r"]}}`, rows: "p|q =x; r =y"},
		"names and rows":    {content: `{"x":{"authors":["p","q"],"year":5},"y":{"authors":["r"],"year":6}}`, rows: "p|q @5 =x; r @6 =y"},
		"perhaps adjacency": {content: `{"p":["q"],"q":[]}`, rows: "q =p", notice: "--input-format adjlist"},
		"columns":           {content: `{"order":[1,2,1],"item":["p","q","r"]}`, rows: "p|r =1; q =2", notice: "columns of a table"},
		"columns of lists":  {content: `{"members":[["p","q"],["r"]],"time":[5,6]}`, rows: "p|q @5; r @6"},
		"pandas":            {content: `{"source":{"0":"p","1":"q"},"target":{"0":"q","1":"r"}}`, rows: "p|q; q|r"},
		"pandas, split":     {content: `{"columns":["order","item"],"index":[0,1],"data":[[1,"p"],[1,"q"]]}`, rows: "p|q =1"},
		"one row":           {content: `{"id":1,"from":["p","q"],"to":["r","s"]}`, rows: "p|q|r|s =1"},
		"one row by name":   {file: "a.jsonl", content: `{"from":["p","q"],"to":["r","s"]}`, rows: "p|q|r|s"},
		"one row with rows": {content: `{"from":"p","to":"q","replies":[{"from":"q","to":"r"}]}`, rows: "p|q", notice: "set sheet"},
		"cut short":         {content: `{"data":[` + strings.Repeat(`{"tags":["p"]},`, 5000), fails: "cut short"},
	})
}

// A document is recognised from its start, which may end within its first field.
func TestJSONLongerThanItsSample(t *testing.T) {
	const rows = 20_000
	var numbers []string
	for i := range rows {
		numbers = append(numbers, fmt.Sprint(i))
	}
	list := "[" + strings.Join(numbers, ",") + "]"
	for content, want := range map[string]int{
		`{"source":` + list + `,"target":` + list + `}`:                    rows,
		`{"nodes":` + list + `,"links":[{"source":0,"target":1}]}`:         rows - 1,
		`{"nodes":[],"x":` + list + `,"incidences":[{"edge":1,"node":2}]}`: 1,
		`{"members":` + list + "}\n# a note\n" + `{"members":[1]}`:         2,
	} {
		if batch, err := readNamed(t, "a.json", content, Options{}); err != nil || batch.Rows.Len() != want {
			t.Errorf("%.20s: got %d rows and the error %v, want %d", content, batch.Rows.Len(), err, want)
		}
	}
}

func TestNestedFields(t *testing.T) {
	members := func(names ...string) Options { return Options{Members: names} }
	const papers = `{"by":[{"name":"p","org":{"id":1}},{"name":"q","org":{"id":2}}],"meta":{"at":5}}` + "\n" + `{"by":[{"name":"r"}]}`
	checkExamples(t, map[string]example{
		"a list of objects": {content: papers, options: Options{Members: []string{"By.Name"}, Time: "meta.at"}, rows: "p|q @5; r"},
		"two levels":        {content: papers, options: members("by.org.id"), rows: "1|2", notice: `input.txt:2: a value that has no "by.org.id"`},
		"no such field":     {content: papers, options: members("by.mail"), fails: `there is no column "by.mail"`},
		"under a key":       {content: `{"items":[{"id":1,"authors":[{"name":"p"},{"name":"q"}]},{"id":2,"authors":[{"name":"r"}]}]}`, rows: "p|q =1; r =2"},
		"an id is chosen":   {content: `{"authors":[{"name":"p","id":1},{"name":"p","id":2}]}`, rows: "1|2"},
		"one that all have": {content: `{"authors":[{"name":"p","authorId":1},{"name":"q","authorId":null}]}`, rows: "p|q"},
		"none is known":     {content: `{"authors":[{"given":"p","family":"q"}]}`, fails: `objects with the fields "given", "family"`},
		"an unknown object": {content: `{"page":{"name":"a title"}}`, fails: `fields within "page"`},
		"mail":              {content: `{"from":{"name":"P","address":"p@x"},"to":[{"name":"Q","address":"q@x"}]}`, rows: "p@x|q@x"},
		"lists in a list":   {content: `{"a":[{"b":["p"]},{"b":["q"]}]}` + "\n{}", options: members("a.b"), fails: "must be text or a number"},
		"a dot in a name":   {content: `{"a.b":["p","q"]}`, options: members("a.b"), rows: "p|q"},
		"not asked for":     {content: `{"tags":["p"],"order":{"date":"1970-01-02"}}`, rows: "p"},
	})
}

func TestFieldsThatAreNotReadGetANotice(t *testing.T) {
	var wide strings.Builder
	for i := range limits.Columns {
		fmt.Fprintf(&wide, `"f%d":0,`, i)
	}
	const pair = `{"item1":"p","item2":"q"}` + "\n"
	checkExamples(t, map[string]example{
		"past the limit": {file: "a.jsonl", content: `{"from":"p","to":"q",` + wide.String() + `"recipients":"r"}`, rows: "p|q", notice: "limit of 20000 different fields"},
		"past the sample": {file: "a.jsonl", content: strings.Repeat(pair, sampleRows) + `{"item1":"p","item3":"r"}`,
			rows: strings.Repeat("p|q; ", sampleRows) + "p", notice: fmt.Sprintf(`a.jsonl:%d: the field "item3" was not read`, sampleRows+1)},
	})
}
