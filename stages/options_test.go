package stages_test

import (
	"errors"
	"go/ast"
	"go/build"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

const modulePrefix = "github.com/joistflow/joist/"

// An accessor of a Node gives the zero value for an option that was never declared, so a misspelt name
// would go unnoticed. This test finds each call of an accessor in the source, and checks its name.
func TestOptionsThatAreReadAreThoseDeclared(t *testing.T) {
	// A stage's package reads only its own options. These functions of stageutil read those of other types.
	sharedReaders := map[string][]string{
		"ReadSupportOptions":   {"support"},
		"ReadPeelOptions":      {"peel"},
		"ReadCommunityOptions": {"communities"},
		"connectsStrongly":     {"communities"},
		"SimpletSize":          {"count", "sample"},
		"SkipsBadRows":         {"ingest"},
		"ReadFilterOptions":    {"filter"},
		"ReadWindowOptions":    {"window"},
		"readSpan":             {"window"},
		"readWidth":            {"window"},
		"readTumbling":         {"window"},
		"WindowsOf":            {"window"},
		"SourceSubject":        {"ingest"},
	}
	source := newStageSource()
	source.load(t, "stages/internal/stageutil")
	for _, spec := range stages.All() {
		source.load(t, "stages/"+spec.Type)
	}

	read := map[string]map[string]token.Position{} // by type of stage and by option
	for _, call := range source.calls {
		if !isOptionAccessor(call.callee) {
			continue
		}
		place, owners := source.files.Position(call.Pos()), []string{call.pkg}
		if call.pkg == "stageutil" {
			owners = sharedReaders[call.within]
		} else if types.ExprString(call.Fun) != "node."+call.callee.Name() {
			t.Errorf("%s: call a stage's own Node node, and read a neighbour's options through stageutil", place)
		}
		if len(owners) == 0 {
			t.Errorf("%s: add %s to sharedReaders", place, call.within)
		}
		for _, name := range source.values(t, call.Args[0]) {
			for _, owner := range owners {
				if read[owner] == nil {
					read[owner] = map[string]token.Position{}
				}
				read[owner][name] = place
			}
		}
	}

	for _, spec := range stages.All() {
		for name, place := range read[spec.Type] {
			if !slices.ContainsFunc(spec.Options, func(option pipeline.Option) bool { return option.Name == name }) {
				t.Errorf("%s: the option %q is read, but %s does not declare it", place, name, spec.Type)
			}
		}
		for _, option := range spec.Options {
			if _, found := read[spec.Type][option.Name]; !found {
				t.Errorf("%s declares the option %q, but never reads it", spec.Type, option.Name)
			}
		}
	}
}

// isOptionAccessor recognises the methods of Node that take just an option's name.
func isOptionAccessor(function *types.Func) bool {
	parameters := function.Signature().Params()
	return strings.HasPrefix(function.FullName(), "(*"+modulePrefix+"pipeline.Node).") &&
		parameters.Len() == 1 && types.Identical(parameters.At(0).Type(), types.Typ[types.String])
}

// stageSource is the type-checked source of the stages. Of their imports only pipeline and stageutil are
// loaded, which is quick, and enough to recognise a Node.
type stageSource struct {
	files    *token.FileSet
	info     *types.Info
	packages map[string]*types.Package
	calls    []sourceCall
	ranges   map[types.Object]ast.Expr // what each loop variable ranges over
}

type sourceCall struct {
	*ast.CallExpr
	callee      *types.Func
	pkg, within string // the names of the package and function that make the call
}

func newStageSource() *stageSource {
	return &stageSource{
		files: token.NewFileSet(), packages: map[string]*types.Package{}, ranges: map[types.Object]ast.Expr{},
		info: &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}},
	}
}

// Import implements types.Importer.
func (s *stageSource) Import(path string) (*types.Package, error) {
	if s.packages[path] == nil && path == modulePrefix+"pipeline" {
		if _, err := s.check("pipeline"); err != nil {
			return nil, err
		}
	}
	if s.packages[path] == nil {
		return nil, errors.New("not loaded")
	}
	return s.packages[path], nil
}

// check type-checks the package in a folder of the module, and ignores the errors that missing imports cause.
func (s *stageSource) check(folder string) ([]*ast.File, error) {
	listed, err := build.ImportDir(filepath.Join("..", folder), 0)
	if err != nil {
		return nil, err
	}
	files := make([]*ast.File, len(listed.GoFiles))
	for i, name := range listed.GoFiles {
		if files[i], err = parser.ParseFile(s.files, filepath.Join(listed.Dir, name), nil, 0); err != nil {
			return nil, err
		}
	}
	config := types.Config{Importer: s, Error: func(error) {}}
	s.packages[modulePrefix+folder], _ = config.Check(modulePrefix+folder, s.files, files, s.info)
	return files, nil
}

// load records the calls and loops of a package.
func (s *stageSource) load(t *testing.T, folder string) {
	t.Helper()
	files, err := s.check(folder)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		within := ""
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.FuncDecl:
				within = node.Name.Name
			case *ast.RangeStmt:
				if variable, ok := node.Value.(*ast.Ident); ok {
					s.ranges[s.info.Defs[variable]] = node.X
				}
			case *ast.CallExpr:
				if callee, ok := s.object(node.Fun).(*types.Func); ok {
					s.calls = append(s.calls, sourceCall{CallExpr: node, callee: callee, pkg: file.Name.Name, within: within})
				}
			}
		}
	}
}

// object returns what a name or a selector refers to, or nil.
func (s *stageSource) object(expr ast.Expr) types.Object {
	switch expr := expr.(type) {
	case *ast.Ident:
		return s.info.Uses[expr]
	case *ast.SelectorExpr:
		return s.info.Uses[expr.Sel]
	}
	return nil
}

// values returns the names that an accessor's argument can be. It follows a loop variable to its list
// of constants, and a parameter to the arguments of every call.
func (s *stageSource) values(t *testing.T, expr ast.Expr) (names []string) {
	t.Helper()
	if value := s.info.Types[expr].Value; value != nil {
		return []string{constant.StringVal(value)}
	}
	if field, ok := expr.(*ast.SelectorExpr); ok && types.TypeString(s.info.TypeOf(field.X), nil) == modulePrefix+"pipeline.Option" {
		return nil // the name comes from a declaration
	}
	var origins []ast.Expr
	if variable := s.object(expr); variable != nil {
		if list, ok := s.ranges[variable].(*ast.CompositeLit); ok {
			origins = list.Elts
		}
		for _, call := range s.calls {
			for i, parameter := range slices.Collect(call.callee.Signature().Params().Variables()) {
				if parameter == variable {
					origins = append(origins, call.Args[i])
				}
			}
		}
	}
	if len(origins) == 0 {
		t.Errorf("%s: cannot tell which option %s is; use a constant", s.files.Position(expr.Pos()), types.ExprString(expr))
	}
	for _, origin := range origins {
		names = append(names, s.values(t, origin)...)
	}
	return names
}
