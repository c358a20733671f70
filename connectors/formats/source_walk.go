package formats

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// lakeMarker is the folder that only a lake has. Before its first commit it has lakeScratch.
const lakeMarker, lakeScratch = "_commits", "_joist_scratch"

// input is what is read as one: a file, or the files of a data set in Benson's format.
type input struct {
	files  []inputfs.Info
	benson bool
}

// mainFile is the file whose content identifies the input.
func (in input) mainFile() inputfs.Info {
	for _, file := range in.files {
		if _, part, _ := bensonPart(file.Path); in.benson && part == bensonMembers {
			return file
		}
	}
	return in.files[0]
}

// listing is what a source's path stands for.
type listing struct {
	root   string // the folder that files are named from, so that a cursor survives a move
	inputs []input
	// sideFiles are in a folder beside the inputs, and describe their vertices.
	sideFiles []string
}

func (l *listing) name(file inputfs.Info) string {
	if l.root == "." {
		return file.Path
	}
	return strings.TrimPrefix(strings.TrimPrefix(file.Path, l.root), "/")
}

// list finds the inputs behind the source's path, in the order of their names. SideFiles are those
// that an earlier listing left out.
func (s *Source) list(ctx context.Context, sideFiles []string) (*listing, error) {
	found, err := s.files.Stat(ctx, s.path)
	list := &listing{root: path.Dir(s.path)}
	var files []inputfs.Info
	switch {
	case err != nil && strings.ContainsAny(s.path, "*?[{"):
		var pattern string
		list.root, pattern = doublestar.SplitPattern(s.path)
		if !doublestar.ValidatePattern(pattern) {
			return nil, fmt.Errorf("%s is neither a file nor a valid pattern", s.path)
		}
		files, err = s.walk(ctx, list, list.root, pattern)
	case err != nil:
	case found.Folder:
		list.root = s.path
		files, err = s.walk(ctx, list, s.path, "")
	default:
		files, err = s.withSiblings(ctx, found)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return list, &missingError{s.path, s.suggestPath(ctx)}
	} else if err != nil {
		return nil, err
	}
	slices.SortFunc(files, func(a, b inputfs.Info) int { return strings.Compare(a.Path, b.Path) })
	list.inputs, err = s.inputsOf(files)
	if found.Folder {
		list.setSideFilesApart(sideFiles)
	}
	return list, err
}

// missingError says that a source's path leads to nothing.
type missingError struct{ path, suggestion string }

func (e *missingError) Error() string {
	if e.suggestion != "" {
		return fmt.Sprintf("%s: no such file or folder; did you mean %s?", e.path, e.suggestion)
	}
	return e.path + ": no such file or folder"
}

func (e *missingError) Unwrap() error { return fs.ErrNotExist }

// suggestPath finds a file whose name differs from the path's only in case or in its ending.
func (s *Source) suggestPath(ctx context.Context) string {
	siblings, _ := s.files.List(ctx, path.Dir(s.path)) // only a suggestion depends on it
	stem := func(name string) string { return strings.ToLower(strings.SplitN(path.Base(name), ".", 2)[0]) }
	for _, sibling := range siblings {
		if stem(sibling.Path) == stem(s.path) {
			return sibling.Path
		}
	}
	return ""
}

// walk returns the files under a folder that match the pattern, or with no pattern those that
// may be data.
func (s *Source) walk(ctx context.Context, list *listing, folder, pattern string) ([]inputfs.Info, error) {
	entries, err := s.files.List(ctx, folder)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	holds := func(name string) bool {
		return slices.ContainsFunc(entries, func(entry inputfs.Info) bool { return entry.Folder && path.Base(entry.Path) == name })
	}
	switch {
	case holds(lakeMarker) && folder == s.path:
		return nil, fmt.Errorf("%s is a lake; give the folder of one of its tables", folder)
	case (holds(lakeMarker) || holds(lakeScratch)) && folder != list.root:
		return nil, nil
	}
	if kind := s.tableFormatOf(ctx, folder, entries, folder == list.root); kind != "" {
		remedy := "export it as plain Parquet"
		if kind == deltaKind {
			remedy = "give that folder alone as the path, and it is read by its log"
		}
		return nil, fmt.Errorf("%s is %s table, whose folder also holds removed rows; %s", folder, kind, remedy)
	}
	var files []inputfs.Info
	for _, entry := range entries {
		name := list.name(entry)
		if isHidden(path.Base(name)) {
			continue
		}
		if !entry.Folder {
			if pattern == "" && !isAuxiliary(path.Base(name)) || pattern != "" && matches(pattern, name) {
				files = append(files, entry)
			}
		} else if pattern == "" || strings.Contains(pattern, "**") || strings.Count(name, "/") < strings.Count(pattern, "/") || matches(pattern, name) {
			inner, err := s.walk(ctx, list, entry.Path, pattern)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
			files = append(files, inner...)
		}
	}
	return files, nil
}

// matches reports whether the pattern matches a file or one of the folders above it.
func matches(pattern, name string) bool {
	if doublestar.MatchUnvalidated(pattern, name) {
		return true
	}
	for folder := path.Dir(name); folder != "." && folder != "/" && !isAuxiliary(path.Base(name)); folder = path.Dir(folder) {
		if doublestar.MatchUnvalidated(pattern, folder) {
			return true
		}
	}
	return false
}

// isHidden follows Unix, and Hadoop's rule for _SUCCESS and the like, and Office's for its locks.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || strings.HasPrefix(name, "_") && !strings.Contains(name, "=")
}

// isAuxiliary recognises files that are kept with data: its description, and copies that are unfinished.
func isAuxiliary(name string) bool {
	name = strings.ToLower(name)
	stem, _, _ := strings.Cut(name, ".")
	return strings.HasSuffix(name, "~") || inWordList(" readme license licence copying data-description thumbs desktop ", stem) ||
		inWordList(" .md .pdf .html .png .jpg .yaml .yml .tmp .part .partial .crdownload .swp .bak .crc ", path.Ext(name))
}

// withSiblings returns a file, with the rest of its data set if it is in Benson's format.
func (s *Source) withSiblings(ctx context.Context, file inputfs.Info) ([]inputfs.Info, error) {
	set, _, ok := bensonPart(path.Base(file.Path))
	if !ok || !s.options.detects() && s.options.Format != formatBenson {
		return []inputfs.Info{file}, nil
	}
	siblings, err := s.files.List(ctx, path.Dir(file.Path))
	siblings = slices.DeleteFunc(siblings, func(sibling inputfs.Info) bool {
		other, _, ok := bensonPart(path.Base(sibling.Path))
		return !ok || other != set || sibling.Folder
	})
	if len(siblings) == 0 {
		return []inputfs.Info{file}, err
	}
	return siblings, err
}

// inputsOf makes an input of each file, and of each data set in Benson's format.
func (s *Source) inputsOf(files []inputfs.Info) ([]input, error) {
	sets := map[string][]inputfs.Info{}
	if s.options.detects() || s.options.Format == formatBenson {
		for _, file := range files {
			if set, _, ok := bensonPart(file.Path); ok {
				sets[set] = append(sets[set], file)
			}
		}
	}
	var inputs []input
	for _, file := range files {
		set, _, isPart := bensonPart(file.Path)
		has := func(want string) bool {
			return isPart && slices.ContainsFunc(sets[set], func(f inputfs.Info) bool { _, part, _ := bensonPart(f.Path); return part == want })
		}
		switch {
		case has(bensonSizes) && has(bensonMembers):
			if sets[set][0].Path == file.Path {
				inputs = append(inputs, input{files: sets[set], benson: true})
			}
		case has(bensonSizes):
			return nil, &incompleteError{file.Path, set + bensonMembers + ".txt"}
		case has(bensonMembers) && (len(sets[set]) > 1 || strings.HasSuffix(set, "-") || s.options.Format == formatBenson):
			return nil, &incompleteError{file.Path, set + bensonSizes + ".txt"}
		case s.options.Format != formatBenson || len(sets) == 0:
			inputs = append(inputs, input{files: []inputfs.Info{file}})
		}
	}
	return inputs, nil
}

// incompleteError says that a data set in Benson's format lacks a file.
type incompleteError struct{ path, missing string }

func (e *incompleteError) Error() string {
	return fmt.Sprintf("%s is part of a data set in Benson's format, but %s is missing; if it is not, set format", e.path, e.missing)
}
