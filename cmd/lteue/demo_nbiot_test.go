package main

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheDemoServesNBIoT(t *testing.T) {
	h := hear(t, "demo", "--category", "nb2", "--deployment", "guardband", "--ues", "2")
	assert.Zero(t, h.status, h.stderr)
	assert.Subset(t, h.summary["ping"], map[string]any{"received": 10.0})
	for want, flags := range map[string][]string{
		"--steps is not supported": {"--steps", "attach"},
		"leave out --prb":          {"--prb", "6"},
		"does not support TDD":     {"--duplex", "tdd"},
		"guardband":                {"--deployment", "guard-band"},
		"of category NB1 or NB2":   {"--category", "1"},
	} {
		var stdout, stderr bytes.Buffer
		assert.NotZero(t, execute(t.Context(), append([]string{"demo", "--rat", "nbiot"}, flags...), &stdout, &stderr))
		assert.Contains(t, stderr.String(), want)
	}
}
