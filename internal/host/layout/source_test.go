package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

const module = "github.com/lteue/lteue/"

// source is a Go file that was written by hand, under its path from the project's root.
type source struct {
	*ast.File
	path string
}

var (
	positions = token.NewFileSet()
	parsed    []source
)

// sources returns every file, whatever its build tags.
func sources(t *testing.T) []source {
	t.Helper()
	if parsed != nil {
		return parsed
	}
	var all []source
	root := os.DirFS(testenv.Root(t))
	require.NoError(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && name != "." && (entry.Name() == "testdata" || name == "docs" || entry.Name()[0] == '.') {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") {
			return err
		}
		text, err := fs.ReadFile(root, name)
		if err != nil || strings.HasPrefix(string(text), "// Code generated") {
			return err
		}
		file, err := parser.ParseFile(positions, name, text, parser.SkipObjectResolution)
		all = append(all, source{file, name})
		return err
	}))
	require.Greater(t, len(all), 500)
	parsed = all
	return all
}

// product leaves out the tests, the packages that only they use, and the generators.
func product(t *testing.T) []source {
	t.Helper()
	return slices.DeleteFunc(slices.Clone(sources(t)), func(s source) bool {
		return strings.HasSuffix(s.path, "_test.go") || strings.Contains(s.path, "/gen/") ||
			s.under("hwtest/internal", "internal/host/testenv") || strings.HasSuffix(s.folder(), "test") && s.folder() != "hwtest"
	})
}

func (s source) folder() string { return path.Dir(s.path) }

func (s source) under(trees ...string) bool { return under(s.path, trees...) }

func under(name string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return name == tree || strings.HasPrefix(name, tree+"/") })
}

func (s source) imports() (paths []string) {
	for _, i := range s.Imports {
		paths = append(paths, strings.Trim(i.Path.Value, `"`))
	}
	return paths
}

func at(n ast.Node) token.Position { return positions.Position(n.Pos()) }

// name returns x for the identifier x or a selector that ends in it.
func name(e ast.Node) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// text returns what a string literal has between its quotes.
func text(n ast.Node) string {
	if literal, ok := n.(*ast.BasicLit); ok && literal.Kind == token.STRING {
		return literal.Value[1 : len(literal.Value)-1]
	}
	return ""
}
