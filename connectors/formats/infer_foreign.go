package formats

import (
	"bytes"
	"slices"
)

const xmlTitle = "XML or HTML"

// foreignFormats lists the formats that are refused. Most are text that would pass for groups.
func foreignFormats() []fileFormat {
	const (
		unpack    = "unpack it, or use gzip or zstd"
		asTable   = "load it in the program that wrote it, and save it as CSV or Parquet"
		viaZotero = "import it into Zotero or JabRef, and export it as CSV"
		viaGephi  = "open it in Gephi, and export it as GraphML"
	)
	return []fileFormat{
		{title: "a Git LFS pointer, and not the data", binary: true, matches: startsWith("version https://git-lfs.github.com/spec/"), remedy: "fetch the data with git lfs pull"},
		{title: "a git-annex pointer, and not the data", binary: true, matches: startsWith("/annex/objects/"), remedy: "fetch the data with git annex get"},
		{title: "an old or password-protected Excel file", binary: true, matches: startsWith("\xd0\xcf\x11\xe0"), remedy: "save it as plain xlsx or CSV"},
		{title: "a bzip2 file", binary: true, matches: isBzip2, remedy: unpack},
		{title: "an xz file", binary: true, matches: startsWith("\xfd7zXZ"), remedy: unpack},
		{title: "a 7z archive", binary: true, matches: startsWith("7z\xbc\xaf"), remedy: unpack},
		{title: "an lz4 file", binary: true, matches: startsWith("\x04\x22\x4d\x18"), remedy: unpack},
		{title: "a RAR archive", binary: true, matches: startsWith("Rar!\x1a\x07"), remedy: unpack},
		{title: "a tar archive", binary: true, matches: isTar, remedy: "unpack it and give the folder"},
		{title: "a PDF document", binary: true, matches: startsWith("%PDF-1.", "%PDF-2."), remedy: "give the data as CSV"},
		{title: "an SQLite database", binary: true, matches: startsWith("SQLite format 3\x00"), remedy: "export a table with sqlite3 -csv -header FILE 'SELECT * FROM name'"},
		{title: "an Outlook data file", binary: true, matches: startsWith("!BDN"), remedy: "convert it to mbox with readpst"},
		{title: "an Avro file", binary: true, matches: startsWith("Obj\x01"), remedy: asTable},
		{title: "an ORC file", binary: true, matches: startsWith("ORC\x00", "ORC\x11", "ORC\n\x06\n", "ORC\n\x0b\n"), remedy: asTable},
		{title: "an HDF5 file", binary: true, matches: startsWith("\x89HDF\r\n"), remedy: asTable},
		{title: "a NumPy array", binary: true, matches: startsWith("\x93NUMPY"), remedy: "write it as text with numpy.savetxt"},
		{title: "a Python pickle", binary: true, matches: startsWith("\x80\x02", "\x80\x03", "\x80\x04\x95", "\x80\x05\x95"), remedy: "load it in Python, and save it as JSON or CSV"},
		{title: "a MATLAB file", binary: true, matches: startsWith("MATLAB 5.0 MAT-file", "MATLAB 7.3 MAT-file"), remedy: "write its matrix with scipy.io.mmwrite"},
		{title: "an R data file", binary: true, matches: startsWith("RDX2\nX\n", "RDX3\nX\n", "X\n\x00\x00\x00"), remedy: "load it in R, and save it with write.csv"},

		{title: "GEXF", extensions: " .gexf ", matches: hasXMLRoot("gexf"), remedy: viaGephi},
		{title: xmlTitle, matches: isXML, remedy: "export it as CSV, GraphML or an edge list"},
		{title: "RDF", extensions: " .ttl .nt .n3 ", matches: firstLineIs("#", "@<", `^(@prefix \S*: *<|<\w+:\S+> +<\w+:\S+> .*\.$)`), remedy: "save the result of a SPARQL query as CSV"},
		{title: "BibTeX", extensions: " .bib .bibtex ", matches: someLineIs("@", `(?i)^@([a-z]+ *\{ *[^\s,{}]*,|(string|preamble|comment) *\{)`), remedy: viaZotero},
		{title: "RIS", extensions: " .ris ", matches: someLineIs("T", `^TY  ?- [A-Z]+$`), remedy: viaZotero},
		{title: "Web of Science's plain text", extensions: " .ciw ", matches: isWebOfScience, remedy: "export the records as a tab-delimited file"},
		{title: "PubMed's MEDLINE format", extensions: " .nbib ", matches: firstLineIs("", "P", `^PMID- \d+$`), remedy: "save the results as CSV"},
		{title: "EndNote's tagged format", extensions: " .enw ", matches: firstLineIs("", "%", `^%0 [A-Z][a-z]+( [A-Za-z]+)*$`), remedy: viaZotero},
		{title: "an iCalendar or vCard file", matches: firstLineIs("", "B", `^BEGIN:(VCALENDAR|VCARD)$`), remedy: "export it as CSV"},
		{title: "Weka's ARFF", extensions: " .arff ", matches: isARFF, remedy: "open it in Weka and save it as CSV"},
		{title: "SPMF's format", matches: isSPMF, remedy: "write one itemset on each line, without the @ lines, the markers -1 and -2, and any counts"},
		{title: "Graphviz DOT", extensions: " .gv .dot ", matches: isDOT, remedy: "convert it to GML with gv2gml, which comes with Graphviz"},
		{title: "Cytoscape's SIF", extensions: " .sif ", matches: isSIF, remedy: "open it in Cytoscape, and export it as GraphML"},
		{title: "UCINET's DL", matches: isUCINET, remedy: viaGephi},
		{title: "Netdraw's VNA", extensions: " .vna ", matches: firstLineIs("", "*", `(?i)^\*(node|tie) (data|properties)$`), remedy: viaGephi},
		{title: "GUESS's GDF", extensions: " .gdf ", matches: firstLineIs("#", "nN", `(?i)^nodedef>`), remedy: viaGephi},
		{title: "Tulip's TLP", extensions: " .tlp ", matches: firstLineIs(";", "(", `^\(tlp "`), remedy: viaGephi},
		{title: "the Trivial Graph Format", extensions: " .tgf ", remedy: "open it in yEd, and save it as GraphML"},
		{title: "LEDA's format", matches: firstLineIs("#", "L", `^LEDA\.GRAPH$`), remedy: "convert it with NetworkX's read_leda and write_graphml"},
		{title: "graph6 or sparse6", extensions: " .g6 .s6 ", matches: startsWith(">>graph6<<", ">>sparse6<<"), remedy: "convert it with NetworkX's read_graph6 or read_sparse6, and write_graphml"},
		{title: "Ligra's format", matches: firstLineIs("", "AW", `^(Weighted)?Adjacency(Hyperg|G)raph$`), remedy: "give the edge list that it was made from"},
		{title: "DIMACS", matches: isDIMACS, remedy: `keep its edges with awk '$1 == "e" || $1 == "a" { print $2, $3 }', or if its lines have no letter, drop those that start with c or p`},
		{title: "a git log", matches: isGitLog, remedy: `for the files of each commit, use git log --name-only --format=/%h | ` +
			`awk 'BEGIN { print "group\tmember" } /^\// { c = substr($0, 2); next } NF { print c "\t" $0 }'`},
	}
}

// lineMatcher tests lines against an expression, which is compiled only if one starts with one of the initials.
func lineMatcher(initials, expression string) func(line []byte) bool {
	pattern := lazyRegexp(expression)
	return func(line []byte) bool {
		return len(line) > 0 && bytes.ContainsAny(line[:1], initials) && pattern().Match(line)
	}
}

func firstLineIs(commentMarks, initials, expression string) func(*fileStart) bool {
	return func(s *fileStart) bool { return lineMatcher(initials, expression)(s.firstLine(commentMarks)) }
}

// someLineIs looks past the few lines in which a database says that it made an export. A table may
// hold such a record in a cell, so none of those lines may open a quote.
func someLineIs(initials, expression string) func(*fileStart) bool {
	return func(s *fileStart) bool {
		lines := s.lines(10, "%")
		i := slices.IndexFunc(lines, lineMatcher(initials, expression))
		return i >= 0 && !slices.ContainsFunc(lines[:i], func(line []byte) bool { return bytes.Count(line, []byte(`"`))%2 == 1 })
	}
}

func isBzip2(s *fileStart) bool {
	return len(s.head) > 7 && hasPrefix(s.head, "BZh") && hasPrefix(s.head[4:], "1AY")
}

func isTar(s *fileStart) bool {
	return len(s.head) > 262 && string(s.head[257:262]) == "ustar" && s.head[99] == 0
}

// isXML leaves out lines of tags in angles, such as <go><rust>.
func isXML(s *fileStart) bool {
	first := s.firstLine("")
	return hasPrefix(first, "<?xml") || hasPrefixFold(first, "<!doctype") ||
		hasPrefix(first, "<") && bytes.Contains(s.head, []byte("</")) && xmlRoot(s.head) != ""
}

func isWebOfScience(s *fileStart) bool {
	lines := s.lines(2, "")
	return len(lines) == 2 && (hasPrefix(lines[0], "FN ") && hasPrefix(lines[1], "VR 1") ||
		len(lines[0]) == len("PT J") && hasPrefix(lines[0], "PT ") && hasPrefix(lines[1], "AU "))
}

func isARFF(s *fileStart) bool {
	lines := s.lines(2, "%")
	return len(lines) == 2 && hasPrefixFold(lines[0], "@relation") && hasPrefixFold(lines[1], "@attribute")
}

// isSPMF recognises its table of names, its sequences, its itemsets with utilities, and its results.
func isSPMF(s *fileStart) bool {
	lines := s.lines(5, "#%")
	if len(lines) == 0 {
		return false
	}
	if hasPrefix(lines[0], "@CONVERTED_FROM_") || hasPrefix(lines[0], "@ITEM=") {
		return true
	}
	marked := lineMatcher("<0123456789", `\s-1\s+-2$| #SUP: *\d|^\d+( \d+)+:\d+:\d+( \d+)+$`)
	return !slices.ContainsFunc(lines, func(line []byte) bool { return !bytes.ContainsAny(line, "-:") || !marked(line) })
}

var (
	blockComment = lazyRegexp(`(?s)/\*.*?\*/`)
	dotStart     = lazyRegexp(`(?i)^(strict\s+)?(di)?graph(\s+[\pL\pN_.]+|\s*"[^"]*")?\s*\{`)
)

func isDOT(s *fileStart) bool {
	if hasPrefix(s.firstLine("#"), "/") {
		s = &fileStart{head: blockComment().ReplaceAll(s.head, nil)}
	}
	start := bytes.Join(s.lines(2, "#/"), []byte(" "))
	return bytes.IndexByte(start, '{') >= 0 && dotStart().Match(start)
}

// isSIF recognises the usual kinds of interaction, which stand second on each line.
func isSIF(s *fileStart) bool {
	lines := s.lines(20, "")
	return len(lines) > 2 && !slices.ContainsFunc(lines, func(line []byte) bool {
		fields := bytes.Fields(line[:min(len(line), 256)])
		return len(fields) < 3 || !inWordList(" pp pd interacts interacts-with ", string(fields[1]))
	})
}

func isUCINET(s *fileStart) bool {
	return lineMatcher("dD", `(?i)^dl[\s,]+(n[rcm]?|format)\s*=`)(bytes.Join(s.lines(2, ""), []byte(" ")))
}

func isDIMACS(s *fileStart) bool {
	return firstLineIs("c", "p", `^p\s+(edges?|col|sp|max|min|asn|mat|w?cnf|tw|td|ds|hs|cep|ocr)(\s+\d+){2,4}$`)(s)
}

// isGitLog recognises the default form, with or without a graph, and the forms with a commit to a line.
func isGitLog(s *fileStart) bool {
	lines := s.lines(2, "")
	if len(lines) == 0 {
		return false
	}
	first := withoutColour(lines[0])
	return lineMatcher("c*", `^(\* +)?commit [0-9a-f]{7,64}\b`)(first) && len(lines) == 2 &&
		lineMatcher("AMt|", `^[|\\ ]*(Author:|Merge:|tree) `)(lines[1]) ||
		bytes.Contains(first, []byte(" (HEAD")) && lineMatcher("*0123456789abcdef", `^(\* +)?[0-9a-f]{7,64} \(HEAD\b`)(first)
}
