// Record prints the API of the module in the working folder, in the form that "apidiff -m" reads.
//
// Unlike "apidiff -m -w", it leaves out commands and internal packages, which are no promise, and it
// takes the types from the build cache, which is much quicker than checking every dependency's source.
// The form belongs to apidiff: if a newer one cannot read a record, run this in a checkout of that release.
package main

import (
	"archive/zip"
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

func main() {
	if err := record(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "record:", err)
		os.Exit(1)
	}
}

func record(out io.Writer) error {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}, "./...")
	if err != nil {
		return err
	}
	if packages.PrintErrors(loaded) > 0 {
		return errors.New("the module does not build")
	}
	public := slices.DeleteFunc(loaded, func(p *packages.Package) bool {
		return p.Name == "main" || strings.Contains(p.PkgPath+"/", "/internal/")
	})
	if len(public) == 0 {
		return errors.New("there is no public package here; run it in the root of the repository")
	}
	slices.SortFunc(public, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	seen := map[*types.Package]bool{}
	for _, p := range public {
		hidePrivateTypes(p.Types, seen)
	}
	return writeArchive(out, public)
}

// writeArchive writes a zip file with the module's path and each package's export data.
func writeArchive(out io.Writer, public []*packages.Package) error {
	archive := zip.NewWriter(out)
	entry, err := archive.Create("module")
	if err != nil {
		return err
	}
	if _, err := io.WriteString(entry, public[0].Module.Path); err != nil {
		return err
	}
	for _, p := range public {
		entry, err := archive.Create(p.PkgPath + ".x")
		if err != nil {
			return err
		}
		// With an empty file set, the record holds no positions, and so no path of this machine.
		if err := gcexportdata.Write(entry, token.NewFileSet(), p.Types); err != nil {
			return fmt.Errorf("%s: %w", p.PkgPath, err)
		}
	}
	return archive.Close()
}
