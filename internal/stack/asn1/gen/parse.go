package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The kinds of type that are more than their ASN.1 keyword.
const (
	reference  = "reference"
	sequenceOf = "SEQUENCE OF"
)

// asnType is a type as the module writes it.
type asnType struct {
	kind       string
	name       string   // of the type referred to
	bounds     []string // one or two numbers or names of values
	names      []string // of an enumeration, with its "..."
	element    *asnType // of a list, or what an OCTET STRING contains
	components []component
}

// component is a field, an alternative, or without a type the extension marker.
type component struct {
	name     string
	typ      *asnType
	optional bool
	opens    bool // it is the first of an extension addition
}

type module struct {
	types  map[string]*asnType
	values map[string]int
}

// parser reads the subset of X.680 that RRC is written in. After a failure err
// is set and the tokens are gone.
type parser struct {
	tokens []string
	err    error
}

// parseModule reads the first module of a file, and those that follow it until the wanted types are defined. They share one
// name space, which stands in for their imports.
func parseModule(text string, wanted ...string) (*module, error) {
	text = regexp.MustCompile(`--.*`).ReplaceAllString(text, "")
	token := regexp.MustCompile(`::=|\.\.\.?|\[\[|\]\]|'[01]*'B|[-\w]+|\S`)
	p := parser{tokens: token.FindAllString(text, -1)}
	m := &module{types: map[string]*asnType{}, values: map[string]int{}}
	p.definitions(m)
	for len(p.tokens) > 0 && slices.ContainsFunc(wanted, func(name string) bool { return m.types[name] == nil }) {
		p.definitions(m)
	}
	return m, p.err
}

func (p *parser) definitions(m *module) {
	p.next()
	p.expect("DEFINITIONS", "AUTOMATIC", "TAGS", "::=", "BEGIN")
	if p.accept("IMPORTS") {
		for p.until(";") {
			p.next()
		}
	}
	for p.until("END") {
		name := p.next()
		if !p.accept("INTEGER") {
			p.expect("::=")
			m.types[name] = p.typ()
			continue
		}
		p.expect("::=")
		value, err := strconv.Atoi(p.next())
		if err != nil {
			p.fail("a number")
		}
		m.values[name] = value
	}
}

func (p *parser) fail(wanted string) {
	if p.err == nil {
		p.err = fmt.Errorf("expected %s at %q", wanted, strings.Join(p.tokens[:min(8, len(p.tokens))], " "))
	}
	p.tokens = nil
}

func (p *parser) next() string {
	if len(p.tokens) == 0 {
		p.fail("more text")
		return ""
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	return token
}

func (p *parser) accept(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(tokens ...string) {
	for _, token := range tokens {
		if !p.accept(token) {
			p.fail(token)
		}
	}
}

// until reports whether a list goes on, and consumes its commas and its end.
func (p *parser) until(end string) bool {
	p.accept(",")
	return p.err == nil && !p.accept(end)
}

func (p *parser) typ() *asnType {
	t := &asnType{kind: p.next()}
	switch t.kind {
	case "BOOLEAN", "NULL":
	case "INTEGER":
		t.bounds = p.bounds()
	case "ENUMERATED":
		for p.expect("{"); p.until("}"); {
			t.names = append(t.names, p.next())
		}
	case "BIT", "OCTET":
		p.expect("STRING")
		p.constraint(t)
	case "CHOICE", "SEQUENCE":
		if p.accept("{") {
			t.components = p.components(t.kind == "CHOICE")
			break
		}
		p.constraint(t)
		p.expect("OF")
		t.kind, t.element = sequenceOf, p.typ()
	default:
		t.kind, t.name = reference, t.kind
	}
	return t
}

func (p *parser) bounds() []string {
	p.expect("(")
	bounds := []string{p.next()}
	if p.accept("..") {
		bounds = append(bounds, p.next())
	}
	p.expect(")")
	return bounds
}

// constraint reads a SIZE or CONTAINING constraint, if there is one.
func (p *parser) constraint(t *asnType) {
	if !p.accept("(") {
		return
	}
	if p.accept("CONTAINING") {
		t.element = p.typ()
	} else {
		p.expect("SIZE")
		t.bounds = p.bounds()
	}
	p.expect(")")
}

func (p *parser) components(choice bool) []component {
	var list []component
	extended := false
	for p.until("}") {
		switch {
		case !extended && p.accept("..."):
			extended = true
			list = append(list, component{})
		case p.accept("[["):
			for first := true; p.until("]]"); first = false {
				c := p.component()
				c.opens = first || choice
				list = append(list, c)
			}
		default:
			// A lone addition is coded like a group that it is the mandatory part of.
			c := p.component()
			c.opens, c.optional = extended, c.optional && !extended
			list = append(list, c)
		}
	}
	return list
}

func (p *parser) component() component {
	c := component{name: p.next(), typ: p.typ()}
	c.optional = p.accept("OPTIONAL")
	if p.accept("DEFAULT") {
		c.optional = true
		p.next()
	}
	return c
}
