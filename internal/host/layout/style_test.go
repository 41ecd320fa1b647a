package layout

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// plainHeader reports whether the statement before a condition only declares, or takes the error or the ok that is tested.
func plainHeader(statement ast.Stmt, condition ast.Node) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || assignment.Tok == token.DEFINE {
		return ok || statement == nil
	}
	last := types.ExprString(assignment.Lhs[len(assignment.Lhs)-1])
	if len(assignment.Rhs) > 1 || last != "err" && last != "ok" && !strings.HasSuffix(last, "Err") {
		return false
	}
	return slices.ContainsFunc(slices.Collect(ast.Preorder(condition)), func(n ast.Node) bool { return name(n) == last })
}

func TestConditionsHaveNoSideEffects(t *testing.T) {
	for _, s := range sources(t) {
		for n := range ast.Preorder(s.File) {
			plain := true
			switch n := n.(type) {
			case *ast.IfStmt:
				plain = plainHeader(n.Init, n.Cond)
			case *ast.SwitchStmt:
				plain = plainHeader(n.Init, n.Body)
			case *ast.TypeSwitchStmt:
				plain = plainHeader(n.Init, n.Assign)
			}
			if !plain {
				t.Errorf("%v: move the statement out of the header, to a line of its own", at(n))
			}
		}
	}
}

func isCauseType(e ast.Expr) bool { return e != nil && types.ExprString(e) == "event.Cause" }

// takingCauses returns, by the name of a function, which of its parameters is a cause.
func takingCauses(all []source) map[string]int {
	found := map[string]int{}
	for _, s := range all {
		for _, d := range s.Decls {
			if f, ok := d.(*ast.FuncDecl); ok {
				index := 0
				for _, parameter := range f.Type.Params.List {
					if isCauseType(parameter.Type) {
						found[s.folder()+" "+f.Name.Name] = index
					}
					index += len(parameter.Names)
				}
			}
		}
	}
	return found
}

// causesIn returns the expressions that a node uses as causes.
func (s source) causesIn(n ast.Node, functions map[string]int) []ast.Expr {
	switch n := n.(type) {
	case *ast.CallExpr:
		if index, ok := functions[s.folder()+" "+name(n.Fun)]; ok && index < len(n.Args) {
			return n.Args[index : index+1]
		}
		if isCauseType(n.Fun) {
			return n.Args
		}
	case *ast.KeyValueExpr:
		if name(n.Key) == "Cause" {
			return []ast.Expr{n.Value}
		}
	case *ast.BinaryExpr:
		if name(n.X) == "Cause" {
			return []ast.Expr{n.Y}
		}
	case *ast.AssignStmt:
		if i := slices.IndexFunc(n.Lhs, func(e ast.Expr) bool { return name(e) == "Cause" }); i >= 0 && i < len(n.Rhs) {
			return n.Rhs[i : i+1]
		}
	case *ast.ValueSpec:
		if isCauseType(n.Type) {
			return n.Values
		}
	case *ast.CompositeLit:
		if list, ok := n.Type.(*ast.ArrayType); ok && isCauseType(list.Elt) {
			return n.Elts
		}
	}
	return nil
}

func TestEveryCauseIsAConstantOfPackageEvent(t *testing.T) {
	all, uses := product(t), 0
	functions := takingCauses(all)
	for _, s := range all {
		if !slices.Contains(s.imports(), module+"rt/event") {
			continue
		}
		for n := range ast.Preorder(s.File) {
			for _, cause := range s.causesIn(n, functions) {
				uses++
				assert.Empty(t, text(cause), "%v: use a constant of rt/event/cause.go", at(cause))
			}
		}
	}
	assert.Greater(t, uses, 100)
}

func TestTheLibraryNamesFlagsOnlyInAdvice(t *testing.T) {
	flag := regexp.MustCompile(`(^|[\s(])--[a-z]|\$LTEUE_|` + "`lteue [a-z]")
	// These write a verdict's Advice, and the list of `lteue demo --mistake`. Both are for the command's user.
	advisers := []string{"internal/ue/verdict", "internal/stack/nas/advice.go", "internal/stack/nas/cause.go", "internal/enb/mistake"}
	for _, s := range product(t) {
		check := func(n ast.Node) {
			for part := range ast.Preorder(n) {
				if message := text(part); flag.MatchString(message) && !strings.Contains(message, "`zstd ") {
					t.Errorf("%v: %q names a part of the command: name the Go field, and see cmd/lteue/hints.go", at(part), message)
				}
			}
		}
		if s.under("cmd") {
			continue
		}
		if !s.under(advisers...) {
			check(s.File)
			continue
		}
		for n := range ast.Preorder(s.File) {
			if call, ok := n.(*ast.CallExpr); ok && len(call.Args) > 1 && name(call.Fun) == "failure" {
				check(call.Args[1]) // the evidence
			} else if ok && slices.Contains([]string{"errors.New", "fmt.Errorf"}, types.ExprString(call.Fun)) {
				check(call)
			}
		}
	}
}
