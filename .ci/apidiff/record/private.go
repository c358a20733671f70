package main

import "go/types"

// hidePrivateTypes cuts the links from the exported types of a package and its imports to what only their
// private fields and methods use. Export data holds every type in reach, so without this each stage's
// record would carry all the types of the NATS server.
func hidePrivateTypes(pkg *types.Package, seen map[*types.Package]bool) {
	if seen[pkg] {
		return
	}
	seen[pkg] = true
	for _, imported := range pkg.Imports() {
		hidePrivateTypes(imported, seen)
	}
	for _, name := range pkg.Scope().Names() {
		object, isType := pkg.Scope().Lookup(name).(*types.TypeName)
		if !isType || !object.Exported() {
			continue
		}
		named, isNamed := object.Type().(*types.Named)
		if !isNamed || named.TypeParams().Len() > 0 {
			continue
		}
		if fields, isStruct := named.Underlying().(*types.Struct); isStruct {
			named.SetUnderlying(withPlainPrivateFields(fields))
		}
		for method := range named.Methods() {
			if signature := method.Signature(); !method.Exported() {
				*signature = *types.NewSignatureType(signature.Recv(), nil, nil, nil, nil, false)
			}
		}
	}
}

// withPlainPrivateFields keeps the one thing that users can tell of a private field: whether it lets them
// compare the struct. Embedded fields stay, as they may promote exported names.
func withPlainPrivateFields(original *types.Struct) *types.Struct {
	fields, tags := make([]*types.Var, original.NumFields()), make([]string, original.NumFields())
	for i := range fields {
		field := original.Field(i)
		if !field.Exported() && !field.Embedded() {
			var plain types.Type = types.Typ[types.Int]
			if !types.Comparable(field.Type()) {
				plain = types.NewSlice(plain)
			}
			field = types.NewField(field.Pos(), field.Pkg(), field.Name(), plain, false)
		}
		fields[i], tags[i] = field, original.Tag(i)
	}
	return types.NewStruct(fields, tags)
}
