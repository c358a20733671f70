package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// checkInferred also checks that the options of each reading give the same members, as joist init relies on.
func checkInferred(t *testing.T, examples map[string]example) {
	t.Helper()
	checkExamples(t, examples)
	for name, e := range examples {
		if e.file == "" {
			e.file = "input.txt"
		}
		batch, err := readNamed(t, e.file, e.content, e.options)
		if err != nil {
			continue
		}
		options := batch.Readings[0].Options
		again, err := readNamed(t, e.file, e.content, options)
		if err != nil || !slices.Equal(membersOf(t, again), membersOf(t, batch)) {
			t.Errorf("%s: with the options %+v of its reading, got %q, %v", name, options, rowsOf(t, again), err)
		}
	}
}

// membersOf is rowsOf without the groups' names.
func membersOf(t testing.TB, batch Batch) []string {
	rows := rowsOf(t, batch)
	for i := range rows {
		rows[i], _, _ = strings.Cut(rows[i], " =")
	}
	return rows
}

func TestDelimiterAndHeaderAreChosenTogether(t *testing.T) {
	const carts = "red ink|red pen =7; red pen =8"
	checkInferred(t, map[string]example{
		"spaces in a header":     {file: "a.tsv", content: "Cart No\tItem Name\n7\tred ink\n7\tred pen\n8\tred pen\n", rows: carts},
		"whatever the extension": {content: "Cart No\tItem Name\tShelf Mark\n7\tred ink\tA 1\n7\tred pen\tA 2\n8\tred pen\tA 2\n", rows: carts},
		"padded commas":          {file: "a.csv", content: "Cart No , Item Name\n7 , red ink\n7 , red pen\n8 , red pen\n", rows: carts},
		"a long delimiter":       {content: "cart::item\n7::red ink\n7::red pen\n8::red pen\n", rows: carts},
		"full-width commas":      {file: "a.csv", content: "cart，item\n7，red ink\n7，red pen\n8，red pen\n", rows: carts},
		"prose is no header": {content: "who\tnote\nKim;Lou\tthe time of the group and the order of its members\nLou\tnone\n",
			options: Options{Members: []string{"who"}}, rows: "Kim|Lou; Lou"},
		"Web of Science": {content: "PT\tAU\tAF\tTI\tPY\nJ\tKay, M; Lund, PT\tKay, Mo; Lund, Per\t\"Dry\" rot\t2019\t\nJ\tKay, M\tKay, Mo\t\"Wet rot\t2020\t\n",
			rows: "Kay, M|Lund, PT @2019; Kay, M @2020"},
		"a month for a date": {file: "a.csv", content: "Authors,Publication Date,Publication Year\n\"Kay, M; Lund, P\",MAR,2019\n", rows: "Kay, M|Lund, P @2019", notice: "no whole dates"},
		"numbered names":     {content: "gene1 gene2 score\nabc def 7\ndef ghi 9\n", rows: "abc|def; def|ghi"},
		"pandas' names":      {file: "a.csv", content: ",0,1,2\n0,ink,pen,\n1,pen,nib,pad\n", rows: "ink|pen =0; nib|pad|pen =1"},
		"R's names":          {file: "a.csv", content: "\"V1\",\"V2\"\n\"ink\",\"pen\"\n\"pen\",\"nib\"\n", rows: "ink|pen; nib|pen"},
		"positions":          {file: "a.csv", content: ",0,1\n0,ink,pen\n", options: Options{Header: new(true), Members: []string{"2", "3"}}, rows: "ink|pen"},
		"a short header":     {file: "a.csv", content: "No,Products\n1,red ink,pen\n2,pen\n3,nib,pad,pen\n", rows: "pen|red ink =1; pen =2; nib|pad|pen =3"},
		"a plural group":     {file: "a.csv", content: "teams,people\nt,Kim\nt,Lou\nu,Lou\n", rows: "Kim|Lou =t; Lou =u"},
		"longer mail fields": {file: "a.csv", content: "sender_email,to_emails,cc\nk@x,\"l@x,m@x\",n@x\n", rows: "k@x|l@x|m@x|n@x"},
		"two equal claims":   {file: "a.csv", content: "authors,keywords\na;b,c;d\n", fails: "cannot tell which"},
	})
}

func TestShapesOfLines(t *testing.T) {
	const rows = "ink|nib|pen; nib|pad"
	checkInferred(t, map[string]example{
		"pipes":                {content: "ink|pen|nib\nnib|pad\n", rows: rows},
		"spaced pipes":         {content: "ink | pen | nib\nnib | pad\n", rows: rows},
		"arrows":               {content: "ink -> pen -> nib\nnib -> pad\n", rows: rows},
		"enumeration commas":   {content: "ink、pen、nib\nnib、pad\n", rows: rows},
		"marks within names":   {content: "std::map std::set\nstd::set std::list\n", rows: "std::map|std::set; std::list|std::set"},
		"printed tuples":       {content: "('ink', 'pen', 'nib')\n('nib', 'pad')\n", rows: rows},
		"printed and quoted":   {file: "a.csv", content: "\"['ink', 'pen']\"\n['nib']\n", rows: "ink|pen; nib"},
		"quoted whole":         {file: "a.csv", content: "\"ink,pen,nib\"\n\"nib,pad\"\n", rows: rows},
		"a name and a tab":     {content: "g1\t4 5 6\ng2\t6 7\n", rows: "4|5|6 =g1; 6|7 =g2"},
		"row numbers":          {content: "1 ink pen nib\n2 nib pad\n3 pad\n", rows: "ink|nib|pen =1; nib|pad =2; pad =3", notice: "row number"},
		"a path is no count":   {content: "1 2\n2 3\n3 4\n", rows: "1|2; 2|3; 3|4"},
		"hashtags":             {content: "# by day\n#rain #sun\n#sun #fog #ice\n", rows: "#rain|#sun; #fog|#ice|#sun"},
		"a remark is none":     {content: "#made by hand\nrain sun\n", rows: "rain|sun"},
		"a remark with %":      {content: "% clubs\nink pen nib\nnib pad\n", rows: rows},
		"ragged edges":         {file: "a.edges", content: "5 6 7\n7 8\n", rows: "5|6 *7; 7|8", notice: "to groups"},
		"few whole weights":    {content: "11 12 1\n12 13 2\n13 14 1\n14 15 1\n15 16 2\n16 11 1\n", rows: "1|11|12; 12|13|2; 1|13|14; 1|14|15; 15|16|2; 1|11|16", notice: "to edges"},
		"contacts":             {content: "900 1 2\n920 2 3\n920 1 3\n", rows: "1|2|900; 2|3|920; 1|3|920", notice: "--time"},
		"settled as contacts":  {content: "900 1 2\n920 2 3\n", options: Options{Time: "1", Members: []string{"2", "3"}}, rows: "1|2 @900; 2|3 @920"},
		"attributes after tab": {content: "k\tl\t{'weight': 4}\nl\tm\t{}\n", rows: "k|l *4; l|m"},
		"a bare matrix":        {content: "0,1,1\n1,0,0\n1,0,0\n", fails: "matrix of zeros and ones"},
	})
}

// listExamples makes each example a table with one column of the given name, and its lines the cells.
func listExamples(column string, examples map[string]example) map[string]example {
	for name, e := range examples {
		content := column + ",note\n"
		for text := range strings.SplitSeq(e.content, "\n") {
			content += `"` + strings.NewReplacer(`"`, `""`, "↵", "\r\n").Replace(text) + "\",\n"
		}
		e.file, e.content = "input.csv", content
		examples[name] = e
	}
	return examples
}

func TestSeparators(t *testing.T) {
	checkInferred(t, listExamples("items", map[string]example{
		"a stray semicolon":   {content: "ink,pen\npen,nib\nq&amp;a,ink\nnib,ink,pen", rows: "ink|pen; nib|pen; ink|q&amp;a; ink|nib|pen"},
		"rare lists":          {content: strings.Repeat("ink, red\npen, blue\n", 9) + "ink, red; nib", rows: strings.Repeat("ink, red; pen, blue; ", 9) + "ink, red|nib"},
		"several":             {content: "red ink / pen\npen / nib", rows: "pen|red ink; nib|pen"},
		"a dash in each":      {content: "Ash - One,Elm - Two\nElm - Two,Oak - Six", rows: "Ash - One|Elm - Two; Elm - Two|Oak - Six"},
		"two widths":          {content: "墨；笔;纸\n笔；砚", rows: "墨|笔|纸; 砚|笔"},
		"and within items":    {content: "salt and pepper, oil\noil, mac and cheese", rows: "oil|salt and pepper; mac and cheese|oil"},
		"SharePoint choices":  {content: ";#ink;#pen;#\n;#pen;#7;#\n;#nib;#", rows: "ink|pen; 7|pen; nib"},
		"SharePoint look-ups": {content: "Kay, Mo;#12;#Das, Uma;#7\nDas, Uma;#7\n7;#Das, Uma;#3;#Li, Bo", rows: "Das, Uma|Kay, Mo; Das, Uma; Das, Uma|Li, Bo"},
		"SharePoint, rarely":  {content: "red ink;#pen\npen\nnib\nred ink", rows: "pen|red ink; pen; nib; red ink"},
		"hashtags":            {content: "#ink;#pen\n#pen;#nib", rows: "#ink|#pen; #nib|#pen"},
		"set phrases":         {content: strings.Repeat("red ink\nblue pen\n", 5) + "pad", rows: strings.Repeat("red ink; blue pen; ", 5) + "pad"},
		"words that move":     {content: "Kim Lou\nLou Max", rows: "Kim|Lou; Lou|Max"},
		"a doubt":             {content: "red ink\nblue pen", rows: "ink|red; blue|pen", notice: "set separator (--separator) to none"},
	}))
}

func TestAuthorLists(t *testing.T) {
	checkInferred(t, listExamples("Authors", map[string]example{
		"one each":           {content: "Mo Kay\nPer Lund", rows: "Mo Kay; Per Lund"},
		"a serial and":       {content: "Mo Kay, Per Lund, and Uma Das\nUma Das & Mo Kay\nPer Lund et al.", rows: "Mo Kay|Per Lund|Uma Das; Mo Kay|Uma Das; Per Lund"},
		"BibTeX":             {content: "Kay, Mo and van Lund, Per and↵  Das, Uma\nKay, Mo", rows: "Das, Uma|Kay, Mo|van Lund, Per; Kay, Mo"},
		"APA":                {content: "Kay, M. J., Lund, P., & Das, U.-K.\nLund, P.", rows: "Das, U.-K.|Kay, M. J.|Lund, P.; Lund, P."},
		"a junior":           {content: "Kay, M., Jr., Lund, P.", rows: "Kay, M., Jr|Lund, P."},
		"a junior in Scopus": {content: "Kay M., Jr., Lund P.\nLund P., Das U.\nDas U.", rows: "Kay M., Jr.|Lund P.; Das U.|Lund P.; Das U."},
		"a final stop":       {content: "Kay MJ, Lund P.\nLund P, Kay MJ.\nLund P.", rows: "Kay MJ|Lund P; Kay MJ|Lund P; Lund P"},
		"Scopus":             {content: "Kay M.J.; Lund P.\nLund P.", rows: "Kay M.J.|Lund P.; Lund P."},
		"an institution":     {content: "Kay, M; Lund, P\nDas, U; Kay, M\nLund, P; Das, U\nKay, M; Food and Farm Board", rows: "Kay, M|Lund, P; Das, U|Kay, M; Das, U|Lund, P; Food and Farm Board|Kay, M"},
	}))
}

func TestAddressLists(t *testing.T) {
	const rows = "k@x.org|l@x.org"
	checkInferred(t, listExamples("participants", map[string]example{
		"quoted names":  {content: `"Kay, Mo" <k@x.org>, Per <l@x.org>`, rows: rows},
		"folded":        {content: "Mo↵ Kay <k@x.org>,↵\tl@x.org", rows: rows},
		"Outlook":       {content: "Kay, Mo <k@x.org>; 'Lund, Per' <l@x.org>;", rows: rows},
		"bare commas":   {content: "Kay, Mo <k@x.org>, Lund, Per <l@x.org>", rows: rows},
		"comments":      {content: "k@x.org (Kay, Mo), l@x.org", rows: rows},
		"angles":        {content: "<k@x.org>, <l@x.org>", rows: rows},
		"encoded words": {content: "=?koi8-r?B?8MXU0Q==?= <k@x.org>, =?utf-8?q?P=C3=A9r?= <l@x.org>", rows: rows},
		"groups":        {content: "Staff: Mo <k@x.org>, l@x.org;\nMo <k@x.org>, l@x.org\nundisclosed-recipients:;", rows: rows + "; " + rows},
		"no address":    {content: "Mo <k@x.org>; Front Desk", rows: "Front Desk|k@x.org"},
		"printed":       {content: "['Kay, Mo <k@x.org>', 'l@x.org']", rows: rows},
	}))
}

func TestPrintedLists(t *testing.T) {
	checkInferred(t, listExamples("members", map[string]example{
		"sets":          {content: "frozenset({'a, b', 'c'})\nset()\n{'d'}", rows: "a, b|c; d"},
		"arrays":        {content: "array(['a', 'b'], dtype='<U1')\narray([1, 2])", rows: "a|b; 1|2"},
		"NumPy's text":  {content: "['Kay, M' \"O'Day\"↵ 'c']\n[1. 2.]", rows: "Kay, M|O'Day|c; 1|2"},
		"NumPy scalars": {content: "[np.str_('a (b)'), np.float64(2.0), np.float64(nan)]", rows: "2|a (b)"},
		"Python 2":      {content: "[u'a', u'b']", rows: "a|b"},
		"R":             {content: "c(\"a\", \"b\", NA)\nz\ncharacter(0)\nc(1L, 4L)\n2:4", rows: "a|b; z; 1|4; 2|3|4"},
		"Spark":         {content: "WrappedArray(a, b)", rows: "a|b"},
		"objects":       {content: "[{'id': 3, 'of': {'name': 'x'}, 'name': \"O'Day\"}, {'name': None, 'id': 4}]", rows: "4|O'Day"},
		"other objects": {content: "[{'a': 1}]", fails: `without a "name" or an "id"`},
		"shortened":     {content: "[1, 2]\n[1, 2, ..., 9]", fails: "input.csv:3: column \"members\": the list was shortened"},
		"dots in names": {content: "['wait...', 'b']", rows: "b|wait..."},
	}))
}

func TestMatrices(t *testing.T) {
	checkInferred(t, csvExamples(map[string]example{
		"one-hot":            {content: "ink,pen,nib\n1,1,0\n0,1,1\n", rows: "ink|pen; nib|pen"},
		"with id and date":   {content: "order,date,ink,pen,nib\n1,1970-01-02,True,True,False\n2,1970-01-03,False,False,True\n", rows: "ink|pen @86400 =1; nib @172800 =2"},
		"chosen columns":     {content: "ink,pen,nib,pad\n1,1,0,1\n", options: Options{Members: []string{"ink", "pen", "nib"}}, rows: "ink|pen", notice: "more columns of marks"},
		"rows by their name": {content: "person,chess,choir,darts\nKim,1,0,1\nLou,1,1,0\n", rows: "Kim|Lou =chess; Kim =darts; Lou =choir"},
		"numbered groups":    {content: ",e1,e2\nKim,1,0\nLou,1,1\n", rows: "Kim|Lou =e1; Lou =e2"},
		"either way":         {content: ",chess,choir\nKim,1,0\nLou,1,1\n", rows: "chess =Kim; chess|choir =Lou", notice: "set members (--members) to 1"},
		"settled":            {content: ",chess,choir\nKim,1,0\nLou,1,1\n", options: Options{Members: []string{"1"}}, rows: "Kim|Lou =chess; Lou =choir"},
		"adjacency":          {content: ",k,l,m\nk,0,1,0\nl,1,0,0\nm,0,0,0\n", rows: "k|l; k|l; m"},
		"flags beside lists": {content: "tags,open,closed,new\na;b,1,0,1\nb;c,0,1,1\n", rows: "a|b; b|c"},
		"no mark":            {content: "ink,pen,nib\n" + strings.Repeat("1,1,0\n", sampleRows) + "1,7,0\n", fails: `"7" is not a mark`},
	}))
}

func TestSeveralColumnsForGroupOrTime(t *testing.T) {
	const sales = "shop,\"no, daily\",item\nA,1,ink\nB,1,pen\nA,1,nib\n"
	checkInferred(t, csvExamples(map[string]example{
		"a list":            {content: sales, options: Options{Group: "shop", GroupAlso: []string{"no, daily"}}, rows: "ink|nib =A/1; pen =B/1"},
		"a comma in a name": {content: sales, options: Options{Group: "no, daily"}, rows: "ink|nib|pen =1"},
		"commas between":    {content: sales, options: Options{Group: "shop,2"}, rows: "ink|nib =A/1; pen =B/1"},
		"slashes":           {content: "a,b,item\n1/2,3,ink\n1,2/3,pen\n", options: Options{Group: "a,b"}, rows: `ink ="1/2"/3; pen =1/"2/3"`},
		"half a name":       {content: "a,b,item\n1,,ink\n", options: Options{Group: "a,b"}, fails: "the group is empty"},
		"date and time":     {content: "members,Time,Date\na;b,01:00:05,1970-01-02\nb,2:00 PM,1970-01-01\nc,,1970-01-02\n", rows: "a|b @90005; b @50400; c @86400"},
		"both named":        {content: "members,Tag,Uhr\na;b,02.01.1970,01:00\n", options: Options{Time: "Tag", Clock: "Uhr", DateOrder: "dmy"}, rows: "a|b @90000"},
		"a date with time":  {content: "members,date,time\na;b,1970-01-01 01:00,01:00\n", rows: "a|b @3600"},
		"no time of day":    {content: "members,d,t\na,1970-01-01,noonish\n", options: Options{Time: "d,t"}, fails: "not a time of day"},
	}))
}

func TestImplausibleOutcomesGetANotice(t *testing.T) {
	var unique, numbers strings.Builder
	for i := range sampleRows {
		fmt.Fprintln(&numbers, i, i%9)
	}
	for i := range 30 {
		fmt.Fprintf(&unique, "a%d b%d\n", i, i)
	}
	pairs := strings.Repeat("ink,pen\n", sampleRows)
	for want, content := range map[string]string{
		"one member (3 of 3)":               "ink\npen\nnib\n",
		"nearly all names occur once":       unique.String(),
		`"ink|pen" is made of other names`:  pairs + "ink|pen\n",
		`"[ink", like 1 other, has`:         pairs + "[ink,pen]\n",
		"may end in a count":                "ink,pen\nink=3,nib\n",
		`the name "4.0121E+12"`:             "4.0121E+12,ink\n",
		`the group "4.0121E+12"`:            "order,item\n4.0121E+12,ink\n4.0121E+12,pen\n",
		`"watchers" looks as if it holds`:   "from,to,watchers\nk,l,m\nl,m,k;l\n",
		`the group "4,0121E+12"`:            "order;item\n4,0121E+12;ink\n4,0121E+12;pen\n",
		`"&" looks like a mark`:             "ink & pen\npen nib\n",
		`"-1" looks like a mark`:            "4 5 -1\n5 6 7 -1\n",
		"also there in lower case":          "K@x.org l@x.org\nk@x.org l@x.org\n",
		`"0.5" is no whole number`:          numbers.String() + "3 4 0.5\n",
		"numbers are those of the vertices": "5 3\n1 2\n2 3 4\n4 5\n",
		`"3:1", like 3 others, may end`:     "1 3:1 7:1\n0 3:1 9:0.5 12:1e-05\n",
		`"ink:2", like 2 others, may end`:   "ink:2 pen:1\npen:1 nib:1\n",
		`the name "1.2e15"`:                 "1.2e15,ink\n",
		`the group "1.2345678E7"`:           "order,item\n1.2345678E7,ink\n1.2345678E7,pen\n",
		":4: this row looks like a total":   "order,item\n1,ink\n1,pen\nTotal,2\n",
		":5: this row looks like a total":   "shop,items,paid\nA,ink;pen,1\nB,pen;nib,2\n\n,Grand Total:,$3\n",
		":3: this row looks like a total":   "ink pen\npen nib\nTOTAL 2\n",
		"a terminal's codes":                "ink pen\npen \x1b[32mink\x1b[0m\n",
		"such as 45376, which were kept":    "members,date\nink;pen,45376\npen;nib,45380\n",
		`"Jr." looks like a mark`:           "id,authors\n" + strings.Repeat("1,\"Kay M., Li B.\"\n", sampleRows) + "2,\"Das U., Jr., Li B.\"\n",
		`"late" looks as if it holds`:       "from,to,late\n" + strings.Repeat("k,l,\nl,m,\n", 3*sampleRows) + "k,l,m\n" + strings.Repeat("k,l,\n", 77),
		`"later" looks as if it holds`:      "from,to,later\n" + strings.Repeat("k,l,no one\n", sampleRows) + strings.Repeat("l,m,k\n", 2*sampleRows),
		"most lines repeat a number":        "Kim 0 0 2\nLou 2 0 2\n",
		":1002: a cell that may be a list":  "id,tags\n" + strings.Repeat("1,a\n", sampleRows) + "2,b;c\n",
	} {
		batch, err := readNamed(t, "input.txt", content, Options{})
		if err != nil || !strings.Contains(strings.Join(batch.Notices, "\n"), want) {
			t.Errorf("got %q, %v; want a notice with %q", batch.Notices, err, want)
		}
	}
	for _, content := range []string{
		"user:1 item:2\nuser:1 item:3\nuser:4 item:2\n", "4E15 pen\npen nib\n", "from,to\nTotal,Shell\nShell,Eni\n",
		"from,to,first,note\n" + strings.Repeat("k,l,k,fine\nl,m,l,late\n", sampleRows) + "k,l,k,m\n",
	} {
		if batch, err := readNamed(t, "input.txt", content, Options{}); err != nil || len(batch.Notices) > 0 {
			t.Errorf("%.40q: got %q, %v; want no notice", content, batch.Notices, err)
		}
	}
	batch, err := readNamed(t, "input.txt", "# one\nink pen\n\n# two\npen nib\n", Options{})
	if err != nil || len(batch.Notices) > 0 || !strings.HasSuffix(batch.Readings[0].String(), "2 comment lines left out") {
		t.Errorf("got %v, %q, %v", batch.Readings, batch.Notices, err)
	}
}

func TestMessagesFollowTheFirst(t *testing.T) {
	first := decodeAll(t, Options{}, `{"note":"out of stock"}`, `{"items":"red ink;pen"}`)
	later := decodeAll(t, Options{Earlier: first.Settled}, `{"items":"red ink"}`, `{"errors":["late","lost"]}`, `{"from":"k","to":"l"}`)
	got := strings.Join(append(rowsAndRejects(t, first), rowsAndRejects(t, later)...), "; ")
	if want := "pen|red ink; reject events:1; red ink; k|l; reject events:2"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if len(later.Notices) == 0 || !strings.Contains(later.Notices[0], "events:3: this differs from the rest of the source") {
		t.Errorf("got the notices %q", later.Notices)
	}
}

func TestFirstFieldIsNoMember(t *testing.T) {
	checkInferred(t, map[string]example{
		"numbered names":     {content: "T1,ink,pen\nT2,pen,nib,pad\nT3,ink\n", rows: "ink|pen =T1; nib|pad|pen =T2; ink =T3", notice: "to groups"},
		"an unknown stem":    {content: "k1,ink,pen\nk2,pen\nk3,ink\n", rows: "ink|k1|pen; k2|pen; ink|k3", notice: "members (--members) to 2-"},
		"members with stems": {content: "t1 t4 t5\nt2 t4\nt3 t5\n", rows: "t1|t4|t5; t2|t4; t3|t5"},
		"a colon":            {content: "red team: Kim Das, Lou\nblue team: Lou, Max\n", rows: "Kim Das|Lou =red team; Lou|Max =blue team"},
		"a printed list":     {content: "a\t['ink', 'pen']\nb\t['pen']\n", rows: "ink|pen =a; pen =b"},
		"R's console":        {content: "[1] \"red ink\" \"pen\"\n[1] \"pen\"\n", rows: "pen|red ink; pen"},
		"sizes":              {content: "2 7 8\n3 7 8 9\n1 9\n2 8 9\n2 6 7\n", rows: "7|8; 7|8|9; 9; 8|9; 6|7", notice: "size"},
		"dates":              {content: "1970-01-02,ink,pen\n1970-01-01,pen\n", rows: "ink|pen @86400; pen @0", notice: "a date and then"},
		"gene sets":          {file: "a.gmt", content: "growth\tna\tMYC\tEGFR\ndeath\tna\tBAX\n", rows: "EGFR|MYC =growth; BAX =death"},
		"neighbours":         {content: "k l m\nl k m\nm k l n\nn m\n", rows: "k|l|m; k|l|m; k|l|m|n; m|n", notice: "to adjlist"},
		"a timestamp last":   {content: "1 7 1500000000\n2 8 1500000020\n3 7 1500000040\n", rows: "1|1500000000|7; 1500000020|2|8; 1500000040|3|7", notice: "to edges"},
	})
}

func TestLinesThatAreLists(t *testing.T) {
	checkInferred(t, map[string]example{
		"SharePoint":         {content: "red ink;#pen\npen;#nib;#pad\n", rows: "pen|red ink; nib|pad|pen"},
		"mailboxes":          {content: "\"Kay, Mo\" <k@x.org>, l@x.org\nLund, Per <l@x.org>\n", rows: "k@x.org|l@x.org; l@x.org"},
		"authors":            {content: "Mo Kay, Per Lund and Uma Das\nUma Das and Mo Kay\n", rows: "Mo Kay|Per Lund|Uma Das; Mo Kay|Uma Das"},
		"initials":           {content: "Kay, M., & Lund, P.\nLund, P.\n", rows: "Kay, M.|Lund, P.; Lund, P."},
		"BibTeX":             {content: "Kay, Mo and Lund, Per\nDas, Uma and Kay, Mo\n", rows: "Kay, Mo|Lund, Per; Das, Uma|Kay, Mo"},
		"and within items":   {content: "salt and pepper,oil\noil,mac and cheese\n", rows: "oil|salt and pepper; mac and cheese|oil"},
		"ideographic spaces": {content: "墨\u3000笔\u3000纸\n笔\u3000墨\n", rows: "墨|笔|纸; 墨|笔"},
		"carets":             {content: "ink^pen\npen^nib^ink\n", rows: "ink|pen; ink|nib|pen"},
		"paths":              {content: "lib/a.c\nsrc/lib/b.c\n", rows: "lib/a.c; src/lib/b.c", notice: "one member"},
	})
}

func TestRareSeparators(t *testing.T) {
	checkInferred(t, listExamples("items", map[string]example{
		"ampersands":    {content: "red ink & pen\npen & nib & red ink", rows: "pen|red ink; nib|pen|red ink"},
		"in a few":      {content: "ink::pen\nnib\npad\npen::ink\nnib", rows: "ink|pen; nib; pad; ink|pen; nib"},
		"slashes":       {content: "ink/pen\npen/nib/ink", rows: "ink|pen; ink|nib|pen"},
		"a given name":  {content: "山田\u3000花\n田中\u3000花", rows: "山田\u3000花; 田中\u3000花"},
		"Arabic commas": {content: "ink، pen\nnib، pad", rows: "ink|pen; nib|pad"},
	}))
	checkInferred(t, csvExamples(map[string]example{
		"paths at the ends of edges": {content: "from,to\na/b,b/a\nb/a,a/b\n", rows: "a/b|b/a; a/b|b/a"},
		"spaced addresses":           {content: "from,to\nk@x,l@x m@x\n", rows: "k@x|l@x|m@x"},
		"a singular name":            {content: "title,author\nx,Mo Kay and Per Lund\n", rows: "Mo Kay|Per Lund"},
		"a rare and":                 {content: "authors\n\"Mo Kay, Per Lund\"\n\"Per Lund, Uma Das\"\n\"Uma Das, Mo Kay\"\nMo Kay and Uma Das\n", rows: "Mo Kay|Per Lund; Per Lund|Uma Das; Mo Kay|Uma Das; Mo Kay|Uma Das"},
		"given names":                {content: "authors\n\"Kay, Mo, Lund, Per\"\n", rows: "Kay|Lund|Mo|Per", notice: "surnames and given names"},
	}))
}

func TestHeadersOfPrintedTables(t *testing.T) {
	checkInferred(t, map[string]example{
		"Markdown":        {content: "| cart | item |\n|---|:--|\n| 1 | red ink |\n| 1 | pen |\n", rows: "pen|red ink =1"},
		"R's row names":   {content: "\"e1\" \"e2\"\n\"Kim\" 1 0\n\"Lou\" 1 1\n", rows: "Kim|Lou =e1; Lou =e2"},
		"R's edges":       {content: "\"from\" \"to\"\n\"1\" \"k\" \"l\"\n\"2\" \"l\" \"m\"\n", rows: "k|l; l|m"},
		"aligned columns": {content: "cart  item\n1     red ink\n1     blue ink\n", rows: "cart|item; 1|ink|red; 1|blue|ink", notice: "first line names its columns"},
		"one known name":  {content: "Client\tItem Name\nKim\tink\nLou\tink\n", rows: "Client|Item Name; Kim|ink; Lou|ink", notice: "first line names its columns"},
		"names and mail":  {file: "a.csv", content: "From Name,To Name,CC Address\nKim,Lou,m@x\nLou,Kim,\n", rows: "Kim|Lou; Kim|Lou", notice: `"CC Address" looks as if`},
	})
}

func TestTypedColumnThatFillsLateGetsANotice(t *testing.T) {
	type mail struct {
		From string `parquet:"from"`
		To   string `parquet:"to"`
		Late string `parquet:"late"`
	}
	mails := append(slices.Repeat([]mail{{"k", "l", ""}, {"l", "m", ""}}, sampleRows), mail{"k", "l", "m"})
	batch, err := readNamed(t, "a.parquet", writeParquet(t, mails), Options{})
	if want := `"late" looks as if it holds`; err != nil || !strings.Contains(strings.Join(batch.Notices, "\n"), want) {
		t.Errorf("got %q, %v; want a notice with %q", batch.Notices, err, want)
	}
}
