package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/joistflow/joist/"

// importRule says which of the module's packages some others may import. Both are lists of patterns with
// spaces between, in which * stands for one folder's name.
type importRule struct{ packages, mayImport string }

// importRules holds the layers of docs/architecture.md, from the top down. The first rule that covers a
// package is its rule.
func importRules() []importRule {
	const (
		connectors = " schemas connectors/bus connectors/formats connectors/lake connectors/store"
		base       = " stages/internal/base/*"
		truss      = " stages/internal/truss/*"
		simplets   = " stages/internal/simplets/*"
		kernels    = base + truss + simplets + " stages/internal/random/* stages/internal/incremental" +
			" stages/internal/topology stages/internal/topology/* stages/internal/forecast stages/internal/forecast/*"
	)
	return []importRule{
		{"cmd/joist", "cmd/joist/internal/* stages stages/ingest pipeline" + connectors},
		{"cmd/joist/internal/observe", "cmd/joist/internal/render pipeline"},
		{"cmd/joist/internal/explain", "cmd/joist/internal/render connectors/lake schemas"},
		{"cmd/joist/internal/report", "cmd/joist/internal/report/figure cmd/joist/internal/render connectors/lake schemas"},
		{"cmd/joist/internal/report/figure", ""},
		{"cmd/joist/internal/render", "connectors/lake schemas"},

		{"stages", "stages/* stages/internal/simplets/simplet pipeline"},
		{"stages/*", "stages/internal/stageutil pipeline connectors/spill schemas/intern" + connectors + kernels},
		{"stages/internal/stageutil", "pipeline schemas" + kernels},
		{"stages/internal/incremental", base + truss + simplets},
		{"stages/internal/forecast", "stages/internal/forecast/*" + base + simplets},
		{"stages/internal/topology", "stages/internal/topology/*" + base + truss},
		{"stages/internal/forecast/* stages/internal/topology/* stages/internal/random/*", base},
		{simplets, base + simplets},
		{truss, base + truss},
		{base + " stages/internal/base/graph/graphtest", base},

		{"pipeline", "pipeline/internal/* connectors/bus connectors/lake schemas schemas/intern"},
		{"pipeline/internal/cluster", "pipeline/internal/transfer pipeline/internal/state pipeline/internal/batches connectors/bus schemas"},
		{"pipeline/internal/transfer", "pipeline/internal/batches connectors/bus schemas"},
		{"pipeline/internal/state", "pipeline/internal/batches connectors/lake connectors/store schemas"},
		{"pipeline/internal/batches", "schemas schemas/intern"},
		{"pipeline/internal/yamltree", ""},

		{"connectors/formats", "connectors/formats/internal/* connectors/internal/delta connectors/spill schemas schemas/intern"},
		{"connectors/formats/internal/arrowread connectors/formats/internal/parquetread", "connectors/formats/internal/cell connectors/formats/internal/limits"},
		{"connectors/formats/internal/xlsxread", "connectors/formats/internal/limits"},
		{"connectors/formats/internal/cell connectors/formats/internal/limits", ""},
		{"connectors/lake", "connectors/internal/delta connectors/store schemas schemas/intern"},
		{"connectors/formats/internal/inputfs", "connectors/internal/s3 connectors/spill"},
		{"connectors/store", "connectors/internal/s3"},
		{"connectors/bus", "schemas"},
		{"connectors/spill connectors/internal/delta connectors/internal/s3 connectors/internal/s3/s3test", ""},

		{"schemas schemas/intern", ""},
	}
}

func matchesAny(patterns, name string) bool {
	return slices.ContainsFunc(strings.Fields(patterns), func(pattern string) bool {
		matched, _ := path.Match(pattern, name) // a bad pattern matches nothing, which fails the test
		return matched
	})
}

// isKernel reports whether a package must do without files, the network, Arrow and Parquet.
func isKernel(pkg string) bool {
	return strings.HasPrefix(pkg, "stages/internal/") && !matchesAny("stages/internal/stageutil stages/internal/base/graph/graphtest", pkg)
}

func isInputOrOutput(imported string) bool {
	return slices.ContainsFunc([]string{"os/", "net/", "github.com/apache/", "github.com/nats-io/", "github.com/parquet-go/"},
		func(prefix string) bool { return strings.HasPrefix(imported+"/", prefix) })
}

func TestImportsPointOneWay(t *testing.T) {
	rules := importRules()
	for pkg, imports := range packageImports(t) {
		i := slices.IndexFunc(rules, func(rule importRule) bool { return matchesAny(rule.packages, pkg) })
		if i < 0 {
			t.Errorf("no rule covers %s; add one to importRules", pkg)
			continue
		}
		for imported := range imports {
			own, isOwn := strings.CutPrefix(imported, module)
			if isOwn && !matchesAny(rules[i].mayImport, own) || isKernel(pkg) && isInputOrOutput(imported) {
				t.Errorf("%s may not import %s", pkg, imported)
			}
		}
	}
}

// packageImports returns what each of the module's packages imports on any platform, its tests aside.
func packageImports(t *testing.T) map[string]map[string]bool {
	root, imports := repositoryRoot(t), map[string]map[string]bool{}
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && matchesAny(".* _* testdata", entry.Name()): // Go ignores these too
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		pkg := path.Dir(name)
		if imports[pkg] == nil {
			imports[pkg] = map[string]bool{}
		}
		for _, spec := range file.Imports {
			imports[pkg][strings.Trim(spec.Path.Value, `"`)] = true
		}
		return nil
	})
	if err != nil || len(imports) == 0 {
		t.Fatalf("found no package: %v", err)
	}
	return imports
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
