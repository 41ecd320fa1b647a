package uper

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Node is a value with its ASN.1 names, for showing or searching. Nothing in its
// renderings needs escaping: names come from the schema, and the rest is digits.
type Node struct {
	// Name is the field's name; it is empty at the top and in a list.
	Name string
	// Value is an int, bool, Enum, Bits, []byte or Null, or nil if the value is constructed.
	Value any
	// List is set for a SEQUENCE OF.
	List bool
	// Children holds the elements, or the fields that are present.
	Children []Node
}

// Tree returns v as nodes.
func Tree[T any](v *T) Node { return nodeOf("", reflect.ValueOf(v)) }

func nodeOf(name string, v reflect.Value) Node {
	n := Node{Name: name}
	v = reflect.Indirect(v)
	switch {
	case !v.IsValid():
	case v.Kind() == reflect.Struct:
		l := layoutOf(v)
		for i, f := range l.all {
			if mandatory := !l.choice && i < len(l.root) && !f.optional; mandatory || f.present() {
				n.Children = append(n.Children, nodeOf(f.name, f.value))
			}
		}
	case v.Kind() == reflect.Slice && v.Type() != reflect.TypeFor[[]byte]():
		n.List = true
		for i := range v.Len() {
			n.Children = append(n.Children, nodeOf("", v.Index(i)))
		}
	default:
		n.Value = v.Interface()
	}
	return n
}

// Chosen returns the name of the alternative that is set in a CHOICE, or "".
func Chosen[T any](choice *T) string {
	for _, f := range layoutOf(reflect.ValueOf(choice).Elem()).all {
		if f.present() {
			return f.name
		}
	}
	return ""
}

// MarshalJSON writes a SEQUENCE or CHOICE as an object, an enumeration by its
// name, a BIT STRING as a string of 0 and 1, and an OCTET STRING in hexadecimal.
func (n Node) MarshalJSON() ([]byte, error) { return n.appendJSON(nil), nil }

func (n Node) appendJSON(b []byte) []byte {
	switch v := n.Value.(type) {
	case int, bool:
		return fmt.Append(b, v)
	case Enum, Bits:
		return fmt.Appendf(b, "%q", v)
	case []byte:
		return fmt.Appendf(b, `"%x"`, v)
	case Null:
		return append(b, "null"...)
	}
	brackets := "{}"
	if n.List {
		brackets = "[]"
	}
	b = append(b, brackets[0])
	for i, child := range n.Children {
		if i > 0 {
			b = append(b, ',')
		}
		if !n.List {
			b = append(strconv.AppendQuote(b, child.Name), ':')
		}
		b = child.appendJSON(b)
	}
	return append(b, brackets[1])
}

// String writes a field a line, indented by depth. A field that has only one
// child shares its line with it.
func (n Node) String() string {
	var b strings.Builder
	n.writeChildren(&b, "")
	return b.String()
}

func (n Node) writeChildren(b *strings.Builder, indent string) {
	for i, child := range n.Children {
		label := child.Name
		if n.List {
			label = fmt.Sprintf("[%d]", i)
		}
		for !child.List && len(child.Children) == 1 {
			child = child.Children[0]
			label += "." + child.Name
		}
		if text, fits := child.inline(); fits {
			fmt.Fprintf(b, "%s%s%s\n", indent, label, text)
			continue
		}
		fmt.Fprintf(b, "%s%s\n", indent, label)
		child.writeChildren(b, indent+"  ")
	}
}

// inline returns the text after the label of a simple value or a list of them.
func (n Node) inline() (string, bool) {
	values := []Node{n}
	if n.List {
		values = n.Children
	}
	if slices.ContainsFunc(values, func(v Node) bool { return v.Value == nil }) {
		return "", false
	}
	text := ":"
	for _, node := range values {
		switch v := node.Value.(type) {
		case Null:
			return "", true
		case []byte:
			text += fmt.Sprintf(" %x", v)
		case Bits:
			text += fmt.Sprintf(" '%s'B", v)
			if len(v) <= 64 {
				text += fmt.Sprintf(" (%d)", v.Uint())
			}
		default:
			text += fmt.Sprint(" ", v)
		}
	}
	return text, true
}
