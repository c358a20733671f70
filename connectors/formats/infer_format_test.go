package formats

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestForeignFormatsAreRefusedByName(t *testing.T) {
	examples := map[string]example{}
	for content, name := range map[string]string{
		"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n": "Git LFS",
		"Scopus\nEXPORT DATE: 1 May 2024\n\n@ARTICLE{Roe2020,\n":              "BibTeX",
		"Provider: A press\n\nTY  - BOOK\nER  -\n":                            "RIS",
		"FN Clarivate Analytics Web of Science\nVR 1.0\nPT J\n":               "Web of Science",
		"\nPMID- 123\nAU  - Roe A\n":                                          "MEDLINE",
		"%0 Journal Article\n%A Roe, A\n":                                     "EndNote",
		"% a note\n@RELATION x\n@ATTRIBUTE y REAL\n":                          "ARFF",
		"@ITEM=1=tea\n1\n":                                                    "SPMF",
		"7 -1 8 9 -1 -2\n":                                                    "SPMF",
		"1 2:9:4 5\n":                                                         "SPMF",
		"/* a\n note */\nstrict digraph \"a b\"\n{ a -> b }\n":                "DOT",
		"graph{a--b}":                                  "DOT",
		"a pp b\nb pd c d\nc pp d\n":                   "SIF",
		"DL\nN=3\nFORMAT = FULLMATRIX\n":               "UCINET",
		"*node data\nid\n":                             "VNA",
		"nodedef>name VARCHAR\n":                       "GDF",
		"LEDA.GRAPH\nstring\n":                         "LEDA",
		"c\nc a note\np sp 2 1\na 1 2 3\n":             "DIMACS",
		"commit 0123abcd (HEAD -> main)\nMerge: 1 2\n": "git log",
		"0123abc (HEAD -> main) Fix it\n":              "git log",
		"@prefix a: <http://example.org/> .\n":         "RDF",
		"<gexf><graph/></gexf>":                        "GEXF",
		"<dblp>\n<article></article>":                  "XML",
		"\x93NUMPY\x01\x00":                            "NumPy",
		"BZh51AY&SY":                                   "bzip2",
	} {
		examples[name+strings.Fields(content)[0]] = example{content: content, fails: name}
	}
	examples["by extension"] = example{file: "a.TGF", content: "1 a\n#\n1 1\n", fails: "Trivial Graph Format"}
	examples["overridden"] = example{file: "a.sif", content: "a pp b\n", options: Options{Format: "groups"}, rows: "a|b|pp"}
	examples["a pointer, always"] = example{content: "version https://git-lfs.github.com/spec/v1\n", options: Options{Format: "groups"}, fails: "git lfs pull"}
	checkExamples(t, examples)
}

func TestGroupsThatResembleOtherFormats(t *testing.T) {
	for _, content := range []string{
		"@ann @bo\n@relation @cy\n", "graph theory maths\nc d e\n", "p q r s\nc d e\n", "commit push pull\nc d e\n", "dl ml ai\nc d e\n",
		"*star moon sun\nc d e\n", "<go><c>\n<c><d>\n", "TY Bo Cy\nc d e\n", "From: To: Cc\n\nc d e\n",
	} {
		if format, err := documentFormat("a.txt", []byte(content), Options{}); format != "" || err != nil {
			t.Errorf("%q gave the format %q and the error %v", content, format, err)
		}
	}
}

func TestFoldersWithOtherFiles(t *testing.T) {
	const edges, nodes = "source,target\n1,2\n", "id,label\n1,p\n"
	folder := write(t,
		"gephi/got [Edges].csv", edges, "gephi/got [Nodes].csv", nodes,
		"sets/hyperedges-x.txt", "1,2,3\n", "sets/node-names-x.txt", "p\n", "sets/hyperedge-labels-x.txt", "9\n", "sets/label-names-x.txt", "q\n",
		"konect/out.x", "% sym\n1 2\n", "konect/meta.x", "name: x\n", "konect/ent.x.name", "p\n",
		"only/nodes.csv", "nodes\np;q\n", "logs/features.txt", "p q\n", "logs/node-1.txt", "r s\n", "logs/z.txt", "t u\n",
		"hudi/.hoodie/hoodie.properties", "", "hudi/day/.hoodie_partition_metadata", "", "hudi/day/a.txt", "p q\n",
		"ice/metadata/00001-ab.metadata.json", "{}", "ice/data/a.txt", "p q\n", "plain/metadata/a.txt", "p q\n")
	for path, want := range map[string]example{
		"gephi":    {rows: "1|2", notice: `left out "got [Nodes].csv"`},
		"sets":     {rows: "1|2|3"},
		"konect":   {rows: "1|2"},
		"only":     {rows: "p|q"},
		"logs":     {rows: "p|q; r|s; t|u"},
		"sets/*":   {rows: "9; 1|2|3; q; p"},
		"hudi":     {fails: "is a Hudi table"},
		"hudi/day": {fails: "is a Hudi table"},
		"ice":      {fails: "is an Iceberg table"},
		"ice/data": {fails: "of an Iceberg table"},
		"plain":    {rows: "p|q"},
	} {
		t.Run(path, func(t *testing.T) {
			batch, err := Read(t.Context(), filepath.Join(folder, path), Options{})
			want.check(t, batch, err)
		})
	}
}

func TestASideFileStaysOutWhenTheDataHasGone(t *testing.T) {
	folder := write(t, "edges.csv", "source,target\n1,2\n", "nodes.txt", "1 p\n")
	source := sourceAt(t, folder, Options{})
	first, err := source.Poll(t.Context(), Request{})
	example{rows: "1|2", notice: "nodes.txt"}.check(t, first.Batch, err)
	if err := os.Remove(filepath.Join(folder, "edges.csv")); err != nil {
		t.Fatal(err)
	}
	second, err := source.Poll(t.Context(), Request{Cursor: first.Cursor})
	example{}.check(t, second.Batch, err)
}
