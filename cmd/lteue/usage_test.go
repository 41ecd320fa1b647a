package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAWrongCommandLineIsToldWhatWasMeant(t *testing.T) {
	for line, want := range map[string]string{
		"scann":                       "Did you mean this?\n scan",
		"sim conformence":             `the nearest is "conformance"`,
		"run " + ueConf:               "goes after --config",
		"run --transmit false":        "after an equals sign",
		"demo --feature sps drx":      `"drx" belongs to no flag`,
		"run -earfcn=3350":            "needs two dashes: --earfcn",
		"run --usim.k=1":              "keys have no flags",
		"run --opc 1":                 "keys have no flags",
		"run --radio uhd":             "--radio soapy --radio-args driver=uhd",
		"run --ping example":          "not an IPv4 address",
		"scan a.sigmf-data a.sigmf":   "give one recording",
		"demo --config .":             "--config: . is a folder",
		"run --rx-only --imsi 1":      "--imsi is ignored with --rx-only",
		"run --rnti 70":               "--rnti is ignored without --rx-only",
		"scan absent --rx-gain 3":     "--rx-gain is ignored with a recording",
		"scan --radio zmq --format x": "--format is ignored with a radio",
	} {
		h := hear(t, strings.Fields(line)...)
		assert.Equal(t, exitUsage, h.status, line)
		assert.Contains(t, h.stderr, want)
	}
	t.Setenv("LTEUE_CONFIG", "absent.toml")
	assert.Contains(t, hear(t, "version").stderr, "$LTEUE_CONFIG: open absent.toml")
}
