package soapy

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// chatterbox is a library whose log never runs empty.
type chatterbox struct{ library }

func (chatterbox) nextLog() (int, string) {
	return logWarning, "Target: 3.85 MSps\nActual: 3.84 MSps\n"
}

func TestADriversLogComesInSingleLinesAndCannotHoldTheRadioUp(t *testing.T) {
	var told []string
	r := &Radio{lib: chatterbox{}, options: Options{Log: func(level slog.Level, message string) {
		told = append(told, level.String()+" "+message)
	}}}
	r.drainLog()
	assert.Equal(t, []string{"WARN driver: Target: 3.85 MSps Actual: 3.84 MSps"}, slices.Compact(told))
}
