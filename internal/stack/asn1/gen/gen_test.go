package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func generated(t *testing.T, body string) (string, error) {
	t.Helper()
	in, out := filepath.Join(t.TempDir(), "in.asn1"), filepath.Join(t.TempDir(), "out.go")
	require.NoError(t, os.WriteFile(in, []byte("M DEFINITIONS AUTOMATIC TAGS ::= BEGIN "+body+"\nEND"), 0o600))
	if err := run([]string{in, out, "p", "Top-r8"}); err != nil {
		return "", err
	}
	code, err := os.ReadFile(out)
	return strings.Join(strings.Fields(strings.ReplaceAll(string(code), "`", "'")), " "), err
}

func TestGenerate(t *testing.T) {
	code, err := generated(t, `
		Top-r8 ::= SEQUENCE {
			a-b  List OPTIONAL, -- a remark
			pick CHOICE { off NULL, n INTEGER (-1..maxN), ..., [[ e ENUMERATED {x, ..., y}, f BOOLEAN ]] },
			...,
			late OCTET STRING (CONTAINING Top-r8) OPTIONAL,
			[[ g BIT STRING (SIZE (8)) DEFAULT '11111111'B, h BOOLEAN ]]
		}
		List ::= SEQUENCE (SIZE (1..maxN)) OF OCTET STRING
		Unused ::= SEQUENCE { u BOOLEAN }
		maxN INTEGER ::= 4`)
	require.NoError(t, err)
	_, types, _ := strings.Cut(code, "type ( ")
	assert.Equal(t, `TopR8 struct { AB [][]byte 'per:"a-b? 1..4 *"' Pick TopR8Pick 'per:"pick"' _ uper.Ellipsis `+
		`Late *TopR8 'per:"+late containing"' G uper.Bits 'per:"+g? 8"' H *bool 'per:"h"' } `+
		`TopR8Pick struct { _ uper.Choice Off uper.Null 'per:"off"' N *int 'per:"n -1..4"' _ uper.Ellipsis `+
		`E uper.Enum 'per:"+e x,...,y"' F *bool 'per:"+f"' } )`, types)
}

func TestALaterModuleImportsFromTheFirst(t *testing.T) {
	code, err := generated(t, `Small ::= INTEGER (0..3) END
		N DEFINITIONS AUTOMATIC TAGS ::= BEGIN IMPORTS Small, Other FROM M; Top-r8 ::= SEQUENCE { a Small }`)
	require.NoError(t, err)
	assert.Contains(t, code, `A int 'per:"a 0..3"'`)
}

func TestBadModules(t *testing.T) {
	for body, want := range map[string]string{
		"Top-r8 ::= SEQUENCE { a Missing }":         "the type Missing is not defined",
		"Top-r8 ::= SEQUENCE { a INTEGER (0..max)}": "the value max is not defined",
		"Top-r8 ::= SEQUENCE { a INTEGER }":         "expected (",
		"Top-r8 ::= CHOICE { a NULL,":               "expected more text",
	} {
		_, err := generated(t, body)
		assert.ErrorContains(t, err, want)
	}
}
