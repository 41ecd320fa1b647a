// Package version says which lteue this is.
package version

import (
	"runtime/debug"
	"slices"
)

const module = "github.com/lteue/lteue"

// String returns the module's version, which between releases names the commit
// and ends in "+dirty" if there were changes beside it. It is "devel" if Go recorded none.
func String() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return "devel"
	}
	modules := append([]*debug.Module{&info.Main}, info.Deps...)
	i := slices.IndexFunc(modules, func(m *debug.Module) bool { return m.Path == module })
	if i < 0 || modules[i].Replace != nil || modules[i].Version == "" || modules[i].Version == "(devel)" {
		return "devel"
	}
	return modules[i].Version
}
