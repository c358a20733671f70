package formats

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

const deltaKind = "a Delta"

// tableFormatOf recognises the folder of a table that keeps old versions of its files, and returns
// its kind with an article, or "". With above, the folder may also be the one for Iceberg's data.
func (s *Source) tableFormatOf(ctx context.Context, folder string, entries []inputfs.Info, above bool) string {
	for _, entry := range entries {
		switch name := path.Base(entry.Path); {
		case entry.Folder && name == "_delta_log":
			return deltaKind
		case name == ".hoodie" || strings.HasPrefix(name, ".hoodie_partition_metadata"):
			return "a Hudi"
		case entry.Folder && name == "metadata" && s.holdsIcebergMetadata(ctx, entry.Path):
			return "an Iceberg"
		}
	}
	if above && path.Base(folder) == "data" && s.holdsIcebergMetadata(ctx, path.Join(path.Dir(folder), "metadata")) {
		return "the data of an Iceberg"
	}
	return ""
}

func (s *Source) holdsIcebergMetadata(ctx context.Context, folder string) bool {
	entries, _ := s.files.List(ctx, folder) // a folder that is missing or closed to us holds none
	return slices.ContainsFunc(entries, func(entry inputfs.Info) bool {
		name := path.Base(withoutCompression(entry.Path))
		return strings.HasSuffix(name, ".metadata.json") && strings.ContainsAny(name[:1], "v0123456789")
	})
}

// fileRole is what the name of a file says that it holds.
type fileRole int

const (
	unnamedFile  fileRole = iota
	linksFile             // edges or groups
	nodesFile             // a list of vertices, or their labels
	featuresFile          // perhaps the same, if links are beside it
)

// roleOfFile goes by the words of a name, as in node-labels-clubs.txt or got_edges.csv.
func roleOfFile(file string) fileRole {
	name := strings.ToLower(path.Base(withoutCompression(file)))
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	has := func(list string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return inWordList(list, word) })
	}
	const labels = " label labels names attributes attrs features feats feat featnames types "
	switch {
	case inWordList(" .clu .vec .per .nam ", path.Ext(name)): // Pajek's
		return nodesFile
	case has(" node vertex ") && has(labels+"list ids map mapping info "),
		has(" hyperedge simplex label ") && has(" labels names "):
		return nodesFile
	case strings.HasPrefix(name, "out."), has(" edges edge edgelist hyperedges links arcs ties relationships simplices interactions cites mtx "):
		return linksFile
	case has(" nodes nodelist nodelabels vertices "):
		return nodesFile
	case has(labels + "node meta metadata ent content target circles egofeat "):
		return featuresFile
	}
	return unnamedFile
}

// setSideFilesApart takes out of the inputs the files that describe the vertices of others in their folder.
// One that was left out earlier stays so, even if those others have gone.
func (l *listing) setSideFilesApart(earlier []string) {
	roles := make([]fileRole, len(l.inputs))
	type contents struct{ links, data bool }
	folders := map[string]contents{}
	for i, in := range l.inputs {
		roles[i] = linksFile
		if !in.benson {
			roles[i] = roleOfFile(in.files[0].Path)
		}
		folder := path.Dir(in.files[0].Path)
		folders[folder] = contents{folders[folder].links || roles[i] == linksFile, folders[folder].data || roles[i] <= linksFile}
	}
	kept := l.inputs[:0]
	for i, in := range l.inputs {
		name, beside := l.name(in.files[0]), folders[path.Dir(in.files[0].Path)]
		if _, known := slices.BinarySearch(earlier, name); known && !in.benson || roles[i] == nodesFile && beside.data || roles[i] == featuresFile && beside.links {
			l.sideFiles = append(l.sideFiles, name)
		} else {
			kept = append(kept, in)
		}
	}
	l.inputs = kept
}

// noteSideFiles tells of the side files, unless an earlier poll has.
func (p *poll) noteSideFiles() {
	if l := p.list; len(l.sideFiles) > 0 && !slices.Equal(l.sideFiles, p.before.SideFiles) {
		p.changed = true
		p.sourceNotices = append(p.sourceNotices, fmt.Sprintf("%s: left out %s, named as lists of nodes or labels; a pattern such as %s reads every file",
			l.root, quotedList(l.sideFiles), path.Join(l.root, "*")))
	}
}
