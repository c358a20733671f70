package formats

import (
	"strings"
	"testing"
)

func csvExamples(examples map[string]example) map[string]example {
	for name, e := range examples {
		e.file = "input.csv"
		examples[name] = e
	}
	return examples
}

func TestTableShapes(t *testing.T) {
	orders := Options{Group: "Bestellung", Members: []string{"Artikel"}}
	checkExamples(t, csvExamples(map[string]example{
		"a list column":         {content: "id,members,time,weight\nm1,a;b;c,5,2\nm2,c,,\n", rows: "a|b|c @5 *2 =m1; c =m2"},
		"a lone list column":    {content: "members\na,b\n\"c,d\"\n", rows: "a|b; c|d"},
		"a list with spaces":    {content: "members,time\na b c,1\nd,2\n", rows: "a|b|c @1; d @2"},
		"names in a list":       {content: "authors\n\"Lee, A; Ray, B\"\n", rows: "Lee, A|Ray, B"},
		"printed lists":         {content: "tags\n\"['a b', \"\"c, d\"\", None]\"\n\"[x, y]\"\n{p}\n<r><s>\n['u' 'v']\n[]\n", rows: "a b|c, d; x|y; p; r|s; u|v"},
		"a given separator":     {content: "who\na/b c\n", options: Options{Members: []string{"who"}, Separator: "/"}, rows: "a|b c"},
		"mail":                  {content: "From,To,Cc,Subject\na,b;c,,hi\nb,a,d;e,re\n", rows: "a|b|c; a|b|d|e"},
		"mail with commas":      {content: "from,to\n\"Lee, A\",\"Ray, B\"\n", rows: "Lee, A|Ray, B"},
		"numbered columns":      {content: "item1,item2,item3\nx,y,z\nx\n", rows: "x|y|z; x"},
		"one row per member":    {content: "order_id,product\n1,whole milk\n2,tea\n1,\"rolls, white\"\n", rows: "rolls, white|whole milk =1; tea =2"},
		"plural but one each":   {content: "group,members\ng,Ann Lee\ng,Bo\n", rows: "Ann Lee|Bo =g"},
		"named columns":         {content: "Bestellung;Artikel\n1;Tee\n1;Brot\n", options: orders, rows: "Brot|Tee =1"},
		"unknown columns":       {content: "Bestellung;Artikel\n1;Tee\n1;Brot\n", fails: `cannot tell which of the columns "Bestellung", "Artikel"`},
		"unknown text columns":  {content: "wer,was\nA,x\nA,y\nB,x\nB,z\nC,y\n", fails: "cannot tell which"},
		"two kinds of member":   {content: "order,user,product\n1,a,x\n", fails: "cannot tell which"},
		"a misspelt column":     {content: "order,product\n1,x\n", options: Options{Members: []string{"prodct"}}, fails: `did you mean "product"?`},
		"twice the same name":   {content: "order,item,item\n1,x,y\n", options: Options{Members: []string{"item"}}, fails: "two columns are named"},
		"by position":           {content: "1,x\n1,y\n", options: Options{Group: "1", Members: []string{"2"}}, rows: "x|y =1"},
		"no header":             {content: "a,b\nb,c\n", rows: "a|b; b|c", notice: "no header"},
		"only a header":         {content: "order,item\n", notice: "holds no interactions"},
		"null members":          {content: "order,item\n1,\n1,x\n2,\n", rows: "x =1", notice: "no members"},
		"a null group":          {content: "order,item\n,x\n", fails: "input.csv:2: the group is empty"},
		"ids saved as floats":   {content: "order,item\n1.0,7.0\n1,8\n1,NaN\n", rows: "7|8 =1"},
		"thousands are not ids": {content: "order,item\n1,7.000\n1,7\n", rows: "7|7.000 =1"},
		"an empty weight":       {content: "from,to,weight\na,b,\n", rows: "a|b", notice: "input.csv:2: an empty weight was read as 1"},
		"a count of days":       {content: "members,date\na,45376\n", rows: "a @45376", notice: "count of days"},
		"versions are not ids":  {content: "order,item\n1,7.0\n1,7.1\n", rows: "7.0|7.1 =1"},
		"NULL among names":      {content: "order,item\n1,x\n1,NULL\n", rows: "NULL|x =1", notice: "missing member"},
		"a group's time":        {content: "order,item,time\n1,x,9\n1,y,4\n", rows: "x|y @4 =1", notice: "earliest"},
		"a group's weight":      {content: "order,item,weight\n1,x,9\n1,y,4\n", fails: "weight: none"},
	}))
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	const rows = "x|y =1"
	checkExamples(t, csvExamples(map[string]example{
		"a title":             {content: "Orders,\nExported on Monday\n\norder,item\n1,x\n1,y\n", rows: rows, notice: "line 4 was taken as the header"},
		"case and spaces":     {content: " Order ID , ITEM \n1 , x\n 1,y \n", rows: rows},
		"Excel's hint":        {content: "sep=|\norder|item\n1|x\n1|y\n", rows: rows},
		"an index column":     {content: ",order,item\n0,1,x\n1,1,y\n", rows: rows},
		"comments":            {content: "# export\norder,item\n1,x\n# more\n1,y\n", rows: rows},
		"a commented header":  {content: "# order,item\n1,x\n1,y\n", rows: rows},
		"joined files":        {content: "order,item\n1,x\n\ufefforder,item\n1,y\n", rows: rows},
		"empty rows":          {content: "order,item,\n1,x,\n,,\n1,y,\n", rows: rows},
		"hash starts a value": {content: "order,item\n#1,x\n#1,y\n", rows: "x|y =#1"},
		"a line break":        {content: "order,note,item\n1,\"two\nlines\",x\n1,,y\n2,\"\n", fails: "input.csv:5: a quote is opened"},
		"Spark's quotes":      {content: "order,item\n1,\"5\\\" nail\"\n1,\"say \\\"hi\\\"\"\n1,\"C:\\\"\n", rows: `5" nail|C:\|say "hi" =1`},
		"too many fields":     {content: "order,item\n1,x\n1,x\n1,rolls, white\n", fails: "input.csv:4: the row has 3 fields"},
		"too few fields":      {content: "from,to\na,b\nc\n", fails: "input.csv:3: the row has 1 field"},
		"a stray quote":       {content: "from,to\n\"a,b\nc,d\ne,\"f\"\n", options: Options{SkipBadRows: true}, rows: "c|d; e|f"},
	}))
}

func TestAmbiguousValues(t *testing.T) {
	const february, january = " @1706745600", " @1704153600"
	dates, weights := "members,date\na,01/02/2024\n", "members;weight\n"
	checkExamples(t, csvExamples(map[string]example{
		"unsettled":          {content: dates, fails: "input.csv:2: \"01/02/2024\" can be read in two ways, and nothing else in the input settles which; set date_order"},
		"never skipped":      {content: dates, options: Options{SkipBadRows: true}, fails: "date_order"},
		"days first":         {content: dates + "b,25/03/2024\n", rows: "a" + february + "; b @1711324800"},
		"months first":       {content: dates + "b,03/25/2024\n", rows: "a" + january + "; b @1711324800"},
		"given":              {content: dates, options: Options{DateOrder: "mdy"}, rows: "a" + january},
		"both":               {content: dates + "b,25/03/2024\nc,03/25/2024\n", fails: `input.csv:4: "03/25/2024" is written as mdy, but "25/03/2024" at`},
		"against the option": {content: dates + "b,25/03/2024\n", options: Options{DateOrder: "mdy"}, fails: "does not fit date_order: mdy"},
		"not a time":         {content: "members,time\na,soon\n", fails: "time: none"},
		"decimal comma":      {content: weights + "a;1.250\nb;2,5\nc;1.234,5\n", rows: "a *1250; b *2.5; c *1234.5"},
		"decimal point":      {content: weights + "a;1,250\nb;2.5\nc;1,234.5\n", rows: "a *1250; b *2.5; c *1234.5"},
		"a point by default": {content: weights + "a;1.250\n", rows: "a *1.25"},
		"a lone comma":       {content: weights + "a;1,250\n", fails: "set decimal to point or comma"},
	}))
}

func TestJSONTables(t *testing.T) {
	checkExamples(t, map[string]example{
		"objects":            {content: `{"members":["a",7,7.0,null],"time":"1970-01-02"}` + "\n" + `{"weight":1.250,"members":["\u00e9"],"group":"g"}`, rows: "7|a @86400; é *1.25 =g"},
		"arrays":             {content: "[\"a\",\"b\"]\n[1,2]\n", rows: "a|b; 1|2"},
		"one row per member": {content: `{"order":1,"item":"x","extra":{"a":[1]}}` + "\n" + `{"order":1,"item":"y"}` + "\n", rows: "x|y =1"},
		"mail":               {content: `{"from":"a","to":["b","c"]}` + "\n", rows: "a|b|c"},
		"a late field":       {content: strings.Repeat(`{"members":[]}`+"\n", 6000) + `{"members":["a"],"weight":2}`, rows: "a *2"},
		"an array of rows":   {content: "[\n {\"members\": [\"a\", \"b\"]},\n {\"members\": [\"c\"]}\n]", rows: "a|b; c"},
		"an array misnamed":  {file: "a.jsonl", content: "[\n[\"a\"]\n]", rows: "a"},
		"not JSON":           {file: "a.json", content: "// note\n{}", fails: `not JSON: it starts with "// note"`},
		"an array of lists":  {content: `[["a","b"],["c"]]`, rows: "a|b; c"},
		"spread objects":     {content: "{\n \"members\": [\"a\"]\n}\n{\n \"members\": [\"b\"]\n}\n", rows: "a; b"},
		"Python's NaN":       {content: `{"members":["NaN!",NaN],"time":NaN}`, rows: "NaN!"},
		"a NaN weight":       {content: `{"members":["a"],"weight":NaN}`, fails: "not a positive number"},
		"a bad line":         {content: `{"members":["a"]}` + "\n" + `{"members":["a"` + "\n", fails: "input.txt:2: the JSON is cut short"},
		"a bad row":          {content: "[\n[\"a\"],\n[{}]\n]", fails: "input.txt:3: column \"members\": a member must be text or a number"},
		"another shape":      {content: `{"members":["a"]}` + "\n" + `{"other":1}`, fails: "none of the fields"},
		"swapped":            {content: `{"members":["a"],"id":1}`, options: Options{Group: "members", Members: []string{"id"}}, fails: "swapped"},
	})
}

// Web of Science ends each row with a tab, quotes nothing, and has a type "J" that is also an initial.
func TestWebOfScienceTable(t *testing.T) {
	batch, err := readNamed(t, "savedrecs.txt", "\ufeffPT\tAU\tTI\tSO\tPY\r\nJ\tRoe, J; Li, BC\t\"Tea\" time\tS\t2004\t\r\n"+
		"J\tLi, BC; Ng, D\t\"Open\tS\t2005\t\r\nJ\tNg, D\tOn \"jam\"\tS\t2006\t\r\n", Options{})
	example{rows: "Li, BC|Roe, J @2004; Li, BC|Ng, D @2005; Ng, D @2006"}.check(t, batch, err)
	if len(batch.Notices) > 0 {
		t.Errorf("got the notices %q, want none", batch.Notices)
	}
}
