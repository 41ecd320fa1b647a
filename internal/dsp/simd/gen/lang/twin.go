package lang

import (
	"fmt"
	"strings"
)

// twinHelpers is the support code of generated twins.
const twinHelpers = `
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
`

// twin returns the kernel as Go statements.
func (k *K) twin() string {
	k.prune()
	var out strings.Builder
	declared := map[*value]bool{}
	for _, in := range k.code {
		switch text := in.goText(); {
		case in.kind == open && in.inner.loop:
			out.WriteString("for {\n")
		case in.kind == open:
			fmt.Fprintf(&out, "if %s {\n", negate(text))
		case in.kind == shut && in.inner.loop:
			fmt.Fprintf(&out, "if %s {\nbreak\n}\n}\n", negate(text))
		case in.kind == shut:
			out.WriteString("}\n")
		case in.result == nil:
			out.WriteString(text + "\n")
		case declared[in.result]:
			fmt.Fprintf(&out, "%s = %s\n", in.result.goName(), text)
		default:
			declared[in.result] = true
			fmt.Fprintf(&out, "%s := %s\n", in.result.goName(), text)
		}
	}
	if k.signature.returns {
		out.WriteString("return\n")
	}
	return out.String()
}

func negate(comparison string) string {
	words := strings.Fields(comparison)
	return words[0] + " " + relations[words[1]].opposite + " " + words[2]
}

func (v *value) goName() string { return fmt.Sprint("v", v.id) }

func (in *instr) goText() string {
	switch {
	case in.kind == assign:
		return in.args[0].goName()
	case in.forms == nil:
		return ""
	}
	return placeholder.ReplaceAllStringFunc(in.forms[0], func(token string) string {
		if token != "@a" {
			return in.args[token[1]-'0'].goName()
		}
		offset := in.addr.base.goName()
		if in.addr.offset != 0 {
			offset += fmt.Sprintf("%+d", in.addr.offset)
		}
		return fmt.Sprintf("unsafe.Add(%s, %s)", in.addr.root.goName(), offset)
	})
}
