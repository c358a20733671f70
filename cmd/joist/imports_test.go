package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/joistflow/joist/"

// TestImportsPointOneWay holds the layers of docs/architecture.md.
func TestImportsPointOneWay(t *testing.T) {
	layers := []struct {
		folder             string
		mayImport, mustNot []string
	}{
		// stageutil is the one package under stages/internal that is no kernel.
		{"stages/internal/stageutil/", []string{"stages/internal/", "pipeline", "schemas"}, nil},
		{"stages/internal/", []string{"stages/internal/"}, []string{module + "stages/internal/stageutil", "os", "net", "github.com/apache/", "github.com/nats-io/", "github.com/parquet-go/"}},
		{"stages/", []string{"stages/", "pipeline", "connectors/", "schemas"}, nil},
		{"pipeline/", []string{"pipeline/", "connectors/", "schemas"}, nil},
		{"connectors/", []string{"connectors/", "schemas"}, nil},
		{"schemas/", nil, nil},
	}
	startsWithAny := func(path string, prefixes []string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
	}
	root, checked := repositoryRoot(t), map[string]bool{}
	for _, layer := range layers {
		err := fs.WalkDir(os.DirFS(root), strings.TrimSuffix(layer.folder, "/"), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || checked[path] || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.HasSuffix(filepath.Dir(path), "test") {
				return err
			}
			checked[path] = true
			file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, path), nil, parser.ImportsOnly)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				imported := strings.Trim(spec.Path.Value, `"`)
				own, isOwn := strings.CutPrefix(imported, module)
				if isOwn && !startsWithAny(own, layer.mayImport) || startsWithAny(imported, layer.mustNot) {
					t.Errorf("%s may not import %s", path, imported)
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// TestStagesExportTheirSpecAlone keeps what stages share in stages/internal, where it is no promise.
func TestStagesExportTheirSpecAlone(t *testing.T) {
	root := repositoryRoot(t)
	paths, err := fs.Glob(os.DirFS(root), "stages/*/*.go")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no stage: %v", err)
	}
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, path), nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		check := func(name *ast.Ident) {
			// The commands read files as ingest does.
			if qualified := file.Name.Name + "." + name.Name; name.Name != "Spec" && qualified != "ingest.Read" {
				t.Errorf("%s exports %s", path, name)
			}
		}
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				if node.Recv == nil {
					check(node.Name)
				}
				return false
			case *ast.TypeSpec:
				check(node.Name)
			case *ast.ValueSpec:
				check(node.Names[0])
			}
			return true
		})
	}
}
