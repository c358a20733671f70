package formats

import (
	"fmt"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

func graphML(keys, graph string) string {
	return `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + keys + "\n<graph>" + graph + "</graph></graphml>\n"
}

func TestGraphML(t *testing.T) {
	const (
		keys  = `<key id="d0" for="node" attr.name="name"/><key id="d1" for="edge" attr.name="Weight"><default>2</default></key><key id="d2" attr.name="sent"/>`
		nodes = `<node id="a"><data key="d0">Zoë &amp; Co</data></node><node id="b"/>`
		edge  = `<edge source="a" target="b"/>`
		drawn = `<node id="%s"><data key="g"><y:ShapeNode><y:NodeLabel>%s<y:LabelModel/></y:NodeLabel><node id="no"/></y:ShapeNode></data></node>`
	)
	checkExamples(t, map[string]example{
		"keys and defaults": {content: graphML(keys, nodes+edge+`<edge source="b" target="a"><data key="d1">0.5</data></edge>`), rows: "Zoë & Co|b *2; Zoë & Co|b *0.5"},
		"a chosen time":     {content: graphML(keys, nodes+`<edge source="b" target="b"><data key="d2">1970-01-02</data></edge>`), options: Options{Time: "sent", Weight: "none"}, rows: "b @86400; Zoë & Co"},
		"no such attribute": {content: graphML(keys, nodes+edge), options: Options{Time: "snet"}, fails: `no edge has the attribute "snet"`},
		"a hyperedge":       {content: graphML("", `<hyperedge id="h"><endpoint node="a"/><endpoint node="b"/><endpoint node="c"/></hyperedge><node id="a"/><node id="b"/><node id="c"/>`), rows: "a|b|c =h"},
		"yEd":               {content: graphML("", fmt.Sprintf(drawn+drawn, "a", "Ann", "b", "Bo")+edge), rows: "Ann|Bo"},
		"a nested graph":    {content: graphML("", `<node id="a"><graph><node id="b"/></graph></node>`+edge), rows: "a|b"},
		"undeclared":        {content: graphML("", edge), rows: "a|b", notice: "not declared"},
		"no declaration":    {content: `<!-- made by hand --><graphml><graph>` + edge + `</graph></graphml>`, rows: "a|b"},
		"a code page":       {content: strings.Replace(graphML("", "<node id=\"\xc6\"/>"), "UTF-8", "windows-1251", 1), rows: "Ж"},
		"no target":         {content: graphML("", nodes+"\n"+`<edge source="a"/>`), fails: `input.txt:4: the edge joins "a" and ""`},
		"two graphs":        {content: graphML("<graph/>", edge), fails: "input.txt:3: the file has a second graph"},
		"cut short":         {content: graphML("", nodes+edge)[:150], fails: "cut short"},
		"bad syntax":        {content: graphML("", "\n<node></edge>"), fails: "input.txt:4: this is not valid XML"},
		"too deep":          {content: graphML("", strings.Repeat("<a>", limits.Nesting)), fails: "nested past the limit"},
	})
}

func TestPajek(t *testing.T) {
	const (
		three   = "% a note\n*Network tea\n*Vertices 3\n 1 \"Ann Roe\" 0.1 0.2 ic Red\n 2 Bo\n 3 \"say \"hi\"\"\n"
		project = "*Network old\n*Vertices 2\n*Edges\n1 2\n*Network new\n*Vertices 1\n*Edges\n1 2\n"
		twoMode = "*Vertices 5 3\n1 a\n2 b\n3 c\n4 club\n5 gym\n"
	)
	checkExamples(t, map[string]example{
		"arcs and edges": {content: three + "*Arcs :1 \"likes\"\n1 2 2.5 c Blue\n*EDGES\n2 3 c Red\n", rows: `Ann Roe|Bo *2.5; Bo|say "hi"`},
		"lists":          {content: "*vertices 4\n*Edgeslist\n1 2 -3\n", rows: "1|2; 1|3; 4", notice: "in no edge"},
		"a matrix":       {content: "*Vertices 3\n*Matrix\n0 1 0\n0 0\n3 0 0 0\n", rows: "1|2; 2|3 *3"},
		"ends by label":  {content: three + "*Edges\n\"Ann Roe\" Bo\n3 3\n", rows: `Ann Roe|Bo; say "hi"`},
		"from zero":      {content: "*Vertices 2\n0 a\n1 b\n*Edges\n0 1\n", rows: "a|b"},
		"a project":      {content: "*Network n\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n1\n", rows: "1|2"},
		"two modes":      {content: twoMode + "*Matrix\n1 0\n1 1\n0 1\n", rows: "a|club; b|club; b|gym; c|gym", notice: "two modes"},
		"second mode":    {content: twoMode + "*Edges\n1 4\n4 2\n2 5\n", options: Options{Group: "2"}, rows: "a|b =club; b =gym; c"},
		"first mode":     {content: twoMode + "*Edges\n1 4\n2 4\n2 5\n", options: Options{Format: "pajek", Group: "1"}, rows: "club =a; club|gym =b"},
		"within a mode":  {content: twoMode + "*Edges\n1 2\n", options: Options{Group: "2"}, fails: "input.txt:8: a link must join a vertex of each mode"},
		"out of range":   {content: "*Vertices 2\n*Edges\n1 3\n", fails: `input.txt:3: the edge joins "1" and "3"`},
		"a short matrix": {content: "*Vertices 2\n*Matrix\n0 1\n", fails: "has 2 values, but needs 2 rows of 2"},
		"two networks":   {content: "*Vertices 1\n*Edges\n*Network b\n*Vertices 1\n", fails: "input.txt:4: the file has a second graph"},
		"a title":        {content: "From a survey\n\n*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n*Arcs\n1 2\n", rows: "1|2"},
		"which network":  {content: project, fails: `the networks "old", "new"; set sheet`},
		"by number":      {content: project, options: Options{Sheet: "1"}, rows: "1|2"},
		"by name":        {content: project, options: Options{Sheet: "New"}, fails: `input.txt:8: the edge joins "1" and "2"`},
		"a partition":    {content: "*Vertices 2\n1\n1\n", fails: "not a Pajek network"},
		"a huge count":   {content: "*Vertices 4000000000\n*Edges\n", fails: "past the limit"},
		"an edge list":   {file: "a.net", content: "1 2\n", rows: "1|2"},
	})
}

// ring returns the lines of a cycle of vertices from 1, each written by line.
func ring(size int, line func(before, at, after int) string) (lines string) {
	for at := 1; at <= size; at++ {
		lines += line((at+size-2)%size+1, at, at%size+1) + "\n"
	}
	return lines
}

func TestMETIS(t *testing.T) {
	neighbours := ring(9, func(before, _, after int) string { return fmt.Sprint(before, after) })
	checkExamples(t, map[string]example{
		"an empty line": {file: "a.graph", content: "% note\n4 2\n3 4\n\n1\n1\n", rows: "1|3; 1|4; 2"},
		"weights":       {file: "a.graph", content: "3 2 011 2\n7 7 2 5\n7 7 1 5 3 1\n7 7 2 1\n", rows: "1|2 *5; 2|3"},
		"by content":    {content: "9 9\n" + neighbours, rows: "1|9; 1|2; 2|3; 3|4; 4|5; 5|6; 6|7; 7|8; 8|9"},
		"an edge list":  {file: "a.graph", content: "3 1\n1 2\n2 3\n", rows: "1|3; 1|2; 2|3"},
		"one way only":  {file: "a.metis", content: "2 1\n2\n\n", fails: "a.metis:3: vertex 2 and the vertices before it"},
		"cut short":     {file: "a.graph", content: "4 3\n2\n1 3\n", fails: "cut short"},
		"a wrong count": {file: "a.graph", content: "2 2\n2\n1\n", rows: "1|2", notice: "promises 2 edges"},
	})
}

func TestHMETIS(t *testing.T) {
	long := "20 20\n" + ring(20, func(before, at, after int) string { return fmt.Sprint(before, at, after) })
	if batch, err := readNamed(t, "a.txt", long, Options{}); err != nil || batch.Rows.Len() != 20 {
		t.Errorf("by its content, got %d rows and the error %v", batch.Rows.Len(), err)
	}
	checkExamples(t, map[string]example{
		"plain":        {file: "a.hgr", content: "% note\n2 5\n1 2 3\n3 4\n", rows: "1|2|3; 3|4; 5"},
		"both weights": {file: "a.hgr", content: "1 2 11\n9 1 2\n4\n4\n", rows: "1|2 *9"},
		"by option":    {content: "1 2 10\n1 2\n4\n4\n", options: Options{Format: "hmetis"}, rows: "1|2"},
		"by chance":    {content: "2 3\n1 2\n1 3\n", rows: "2|3; 1|2; 1|3"},
		"cut short":    {file: "a.hgr", content: "3 3\n1 2\n", fails: "promises 3 lines, but 1 follow"},
		"out of range": {file: "a.hgr", content: "1 3\n0 1\n", fails: "a.hgr:2: a vertex is not within 1 to 3"},
		"a huge count": {file: "a.hgr", content: "0 4000000000\n", fails: "past the limit"},
	})
}

func TestAdjacencyLists(t *testing.T) {
	const header = "#make.py\n# GMT Mon Mar 25 10:00:00 2024\n# \n"
	checkExamples(t, map[string]example{
		"by its header": {content: header + "p q r\nq\nr\ns\n", rows: "p|q; p|r; s"},
		"commas":        {file: "a.adjlist", content: "Ann Roe,Bo,Cy\nBo\n", rows: "Ann Roe|Bo; Ann Roe|Cy"},
		"a stray comma": {file: "a.adjlist", content: "p q 1,2-diol\nq r\nr\n", rows: "p|q; 1,2-diol|p; q|r"},
		"a comment":     {file: "a.adjlist", content: "p q #r # a note\n", rows: "p|q; #r|p"},
		"weights":       {file: "a.adj", content: "1\t2,5\t3,0.5\n2\t3,7\t\n4\n", rows: "1|2 *5; 1|3 *0.5; 2|3 *7; 4"},
		"by its lines":  {content: "p: q r\nq: p\nr: p\n", rows: "p|q; p|r; p|q; p|r"},
		"colons":        {file: "a.adj", content: "1: 2, 3\n2:\n", rows: "1|2; 1|3"},
		"multiline":     {content: header + "p 2\nq {}\nr {'weight': 3}\ns 0\n", rows: "p|q; p|r *3; s"},
		"cut short":     {content: header + "p 2\nq {}\n", fails: "cut short"},
		"tuples":        {content: header + "(0, 0) (0, 1)\n", fails: "input.txt:4: the names are tuples"},
		"JSON":          {content: `{"p":["q","r"],"q":["p"],"r":["p"],"s":[]}`, rows: "p|q; p|r; p|q; p|r; s", notice: "list each other"},
		"JSON, one way": {content: `{"p":["q","r"],"q":["r"]}`, options: Options{Format: "adjlist"}, rows: "p|q; p|r; q|r"},
	})
}

func TestNodeLinkJSON(t *testing.T) {
	checkExamples(t, map[string]example{
		"NetworkX":      {content: `{"graph":{},"nodes":[{"id":2},{"id":0},{"id":7}],"edges":[{"source":0,"target":2,"weight":2,"time":5}]}`, rows: "0|2 @5 *2; 7"},
		"tuples":        {content: `{"nodes":[{"id":[0,1]},{"id":[1,1]}],"links":[{"source":[0, 1],"target":[1,1]}]}`, rows: "(0, 1)|(1, 1)"},
		"positions":     {content: `{"nodes":[{"name":"p"},{"name":"q"}],"links":[{"source":1,"target":0,"value":3}]}`, rows: "p|q *3"},
		"ids unused":    {content: `{"nodes":[{"id":"p"},{"id":"q"}],"links":[{"source":1,"target":0}]}`, rows: "p|q"},
		"names":         {content: `{"nodes":[{"name":"p"},{"name":"q"}],"links":[{"source":"p","target":{"name":"q"}}]}`, rows: "p|q"},
		"vis.js":        {content: `{"edges":[{"from":1,"to":2}],"nodes":[{"id":1,"label":"p"},{"id":2,"label":"q"}]}`, rows: "p|q"},
		"Cytoscape":     {content: `{"elements":{"nodes":[{"data":{"id":"1","name":"p"}}],"edges":[{"data":{"source":"1","target":"q"}}]}}`, rows: "p|q", notice: "not declared"},
		"one list":      {content: `{"elements":[{"data":{"id":"p"}},{"data":{"id":"q"}},{"data":{"id":"e","source":"p","target":"q"}}]}`, rows: "p|q"},
		"graph format":  {content: `{"graph":{"nodes":{"1":{"label":"p"},"2":{},"3":{}},"hyperedges":[{"nodes":["1","2","3"]}]}}`, rows: "2|3|p"},
		"lists":         {content: `{"nodes":["p","q","r","s"],"edges":[["p","q","r"]]}`, rows: "p|q|r; s"},
		"adjacency":     {content: `{"nodes":[{"id":"p"},{"id":"q"}],"adjacency":[[{"id":"q","weight":2}],[]]}`, rows: "p|q *2"},
		"empty":         {content: `{"graph":{"label":"no one","nodes":{},"edges":[]}}`},
		"ends by label": {content: `{"nodes":[{"id":"1","name":"p"},{"id":"2","name":"q"}],"links":[{"source":"p","target":"q"}]}`, rows: "p|q"},
		"capitals":      {content: `{"Nodes":[{"Id":"1","Label":"p"},{"Id":"q"}],"Edges":[{"SourceId":"1","Target":"q","Weight":2}]}`, rows: "p|q *2"},
		"triples":       {content: `{"nodes":[1,2,3],"edges":[[1,2,3],[2,3,0.5],[1,3,{"time":4}]]}`, rows: "1|2 *3; 2|3 *0.5; 1|3 @4"},
		"three members": {content: `{"nodes":[1,2,3],"edges":[[1,2,3]]}`, rows: "1|2|3"},
		"two graphs":    {content: `{"graphs":[{"nodes":{},"edges":[]},{}]}`, fails: "second graph"},
		"as a table":    {content: `{"nodes":[{"id":"p"}],"links":[{"u":"p","w":"q"}]}`, options: Options{Members: []string{"u", "w"}}, rows: "p|q"},
		"no target":     {content: "{\"nodes\":[{\"id\":\"p\"}],\n\"links\":[\n{\"source\":\"p\"}]}", fails: `input.txt:3: the edge joins "p" and ""`},
		"cut short":     {content: "{\n\"nodes\":[{\"id\":\"p\"}],\"links\":[", fails: "input.txt:2: the JSON is cut short"},
	})
}
