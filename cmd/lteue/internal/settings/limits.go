package settings

import (
	"fmt"

	"github.com/pelletier/go-toml/v2/unstable"
)

// The limits of a file that users write. Decoding takes more than linear time or memory in each but the first.
const (
	// MaxSize is in bytes.
	MaxSize = 1 << 20
	// maxKeys counts different keys: those that the tables of a list share count once.
	maxKeys = 1000
	// maxDepth counts the parts of a key's whole path, and the lists around its value.
	maxDepth = 32
	// maxValues is for a list of anything but tables.
	maxValues = 1000
	// maxText is for a key or a value, in bytes.
	maxText = 4096
)

var (
	errManyKeys   = fmt.Errorf("there are more than %d different keys, which is the limit: is it the right file?", maxKeys)
	errDeep       = fmt.Errorf("a key or a list is nested more than %d deep, which is the limit: shorten it", maxDepth)
	errManyValues = fmt.Errorf("a list has more than %d values, which is the limit: shorten it", maxValues)
	errLongText   = fmt.Errorf("a key or a value is longer than %d bytes, which is the limit: shorten it", maxText)
)

// place is a key's number among the different ones, with 0 for the top table, and its depth.
type place struct{ number, depth int }

type childKey struct {
	parent int
	name   string
}

// census numbers the different keys of a TOML document.
type census map[childKey]int

// checkLimits measures a TOML document in one pass. It leaves errors of syntax to the decoder.
func checkLimits(document []byte) error {
	var parser unstable.Parser
	var table place
	keys := census{}
	for parser.Reset(document); parser.NextExpression(); {
		var err error
		expression := parser.Expression()
		if expression.Kind == unstable.KeyValue {
			err = keys.value(table, expression)
		} else {
			table, err = keys.key(place{}, expression.Key())
		}
		if err != nil {
			key := expression.Key()
			key.Next()
			return fmt.Errorf("line %d: %w", parser.Shape(key.Node().Raw).Start.Line, err)
		}
	}
	return nil
}

func (c census) key(at place, parts unstable.Iterator) (place, error) {
	for parts.Next() {
		key := childKey{at.number, string(parts.Node().Data)}
		if c[key] == 0 {
			c[key] = len(c) + 1
		}
		at = place{c[key], at.depth + 1}
		switch {
		case len(key.name) > maxText:
			return at, errLongText
		case len(c) > maxKeys:
			return at, errManyKeys
		case at.depth > maxDepth:
			return at, errDeep
		}
	}
	return at, nil
}

func (c census) value(at place, node *unstable.Node) error {
	switch node.Kind {
	case unstable.KeyValue:
		inner, err := c.key(at, node.Key())
		if err != nil {
			return err
		}
		return c.value(inner, node.Value())
	case unstable.Array:
		at.depth++
		return c.elements(at, node.Children())
	case unstable.InlineTable:
		return c.elements(at, node.Children())
	}
	if len(node.Data) > maxText {
		return errLongText
	}
	return nil
}

func (c census) elements(at place, elements unstable.Iterator) error {
	if at.depth > maxDepth {
		return errDeep
	}
	for values := 0; elements.Next(); {
		if elements.Node().Kind != unstable.InlineTable {
			values++
		}
		if values > maxValues {
			return errManyValues
		}
		if err := c.value(at, elements.Node()); err != nil {
			return err
		}
	}
	return nil
}
