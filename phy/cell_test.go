package phy_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/phy"
)

func TestCellSurvivesJSON(t *testing.T) {
	cell := phy.Cell{PCI: 7, Duplex: phy.TDD, CP: phy.ExtendedCP, Ports: 2, PRB: 25, PHICHSixths: 6}
	text, err := json.Marshal(cell)
	require.NoError(t, err)
	assert.Contains(t, string(text), `"duplex":"TDD","cp":"extended"`)
	var read phy.Cell
	require.NoError(t, json.Unmarshal(text, &read))
	assert.Equal(t, cell, read)
	assert.ErrorContains(t, json.Unmarshal([]byte(`{"duplex":"half"}`), &read), "neither FDD nor TDD")
}
