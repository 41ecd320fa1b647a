package layout

import (
	"go/ast"
	"go/types"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestFoldersShowTheArchitecture(t *testing.T) {
	children := map[string]map[string]bool{}
	for _, s := range sources(t) {
		for folder := s.folder(); folder != "."; folder = path.Dir(folder) {
			parent := path.Dir(folder)
			if children[parent] == nil {
				children[parent] = map[string]bool{}
			}
			children[parent][path.Base(folder)] = true
		}
	}
	entries := func(folder string) []string { return slices.Sorted(maps.Keys(children[folder])) }
	assert.Equal(t, []string{"cmd", "dsp", "hwtest", "internal", "mac", "phy", "rf", "rt"}, entries("."))
	assert.Equal(t, []string{"dsp", "enb", "host", "lte", "mac", "phy", "stack", "ue"}, entries("internal"))
	const aboutADozen = 14
	for folder := range children {
		if !under(folder, "internal/dsp/simd/gen") { // it has a program for each package with kernels
			assert.LessOrEqual(t, len(children[folder]), aboutADozen, "group the packages of %s by job", folder)
		}
	}
}

// layers lists the trees from the bottom. A package imports its own tree and the layers below; the longest match counts.
// A name that ends in a dot is one package, without those under it.
var layers = [][]string{
	{"internal/host", "internal/dsp"},
	{"phy.", "mac.", "rf."}, // types and interfaces that are promised to users
	{"internal/lte", "rt/event"},
	{"internal/phy"},
	{"internal/mac", "internal/stack"}, // they read the PHY's tables, and drive none of it
	{"internal/ue", "internal/enb", "rf", "phy", "dsp", "mac"},
	{"rt"},
	{"internal/enb/mistake"}, // it stages the user's mistakes too, in an rt.Config
	{"hwtest"},
	{"cmd"},
}

func layerOf(folder string) (tree string, layer int) {
	layer = -1
	for i, trees := range layers {
		for _, candidate := range trees {
			if (folder+"." == candidate || under(folder, candidate)) && len(candidate) > len(tree) {
				tree, layer = candidate, i
			}
		}
	}
	return tree, layer
}

func TestImportsPointOneWay(t *testing.T) {
	for _, s := range product(t) {
		tree, layer := layerOf(s.folder())
		assert.GreaterOrEqual(t, layer, 0, "%s is in no layer", s.path)
		for _, imported := range s.imports() {
			if folder, ours := strings.CutPrefix(imported, module); ours {
				otherTree, other := layerOf(folder)
				assert.True(t, otherTree == tree || other < layer, "%s imports %s, which is not below it", s.path, folder)
				assert.False(t, s.under("rt") && under(folder, "internal/enb"), "%s imports the simulated network", s.path)
			}
		}
	}
}

var engine = []string{"internal/ue", "internal/stack", "internal/mac", "internal/phy", "internal/lte", "internal/dsp"}

func TestTheEngineKnowsNoDriverThreadOrCommandLine(t *testing.T) {
	barred := regexp.MustCompile(`^(` + module + `(rf/.*|internal/host/realtime)|flag|.*/spf13/.*|crypto/rand|sync/atomic|net|net/http)$`)
	for _, s := range product(t) {
		for _, imported := range s.imports() {
			assert.False(t, s.under(engine...) && barred.MatchString(imported), "%s imports %s", s.path, imported)
		}
	}
}

func TestTheEngineIsAFunctionOfItsSamples(t *testing.T) {
	// A table may be made once, when it is first needed.
	impure := regexp.MustCompile(`^(time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)|` +
		`sync\.(Mutex|RWMutex|WaitGroup|Cond|Pool|Map)|rand\.(N|Int\w*|Uint\w*|Float\d+|NormFloat64|ExpFloat64|Perm|Shuffle))$`)
	for _, s := range product(t) {
		if !s.under(engine...) {
			continue
		}
		for n := range ast.Preorder(s.File) {
			switch n := n.(type) {
			case *ast.GoStmt, *ast.ChanType, *ast.SelectStmt:
				t.Errorf("%v: only rt knows goroutines and channels", at(n))
			case *ast.SelectorExpr:
				if used := types.ExprString(n); impure.MatchString(used) {
					t.Errorf("%v: %s: the engine has no locks, no wall clock, and no randomness without a seed", at(n), used)
				}
			}
		}
	}
}
