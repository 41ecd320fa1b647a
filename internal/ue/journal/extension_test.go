package journal

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheSigMFExtensionDefinesEveryFieldAndKind(t *testing.T) {
	text, err := os.ReadFile("../../../docs/lteue.sigmf-ext.md")
	require.NoError(t, err)
	source, err := os.ReadFile("entry.go")
	require.NoError(t, err)
	wanted := []string{fmt.Sprintf("Namespace v%d.0.0", Format)}
	for _, kind := range regexp.MustCompile(`(\w+) +Kind = (\d+)`).FindAllSubmatch(source, -1) {
		wanted = append(wanted, fmt.Sprintf("| %s | %s |", kind[2], kind[1]))
	}
	for _, object := range []reflect.Type{reflect.TypeFor[Extension](), reflect.TypeFor[Header]()} {
		for field := range object.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			wanted = append(wanted, "`"+name+"`")
		}
	}
	require.Greater(t, len(wanted), 30)
	for _, words := range wanted {
		assert.Contains(t, string(text), words)
	}
}
