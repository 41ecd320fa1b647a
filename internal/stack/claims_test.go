package stack

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// claimed returns the message as the eNB decodes it.
func claimed(t *testing.T, c Capabilities, carriers ...Carrier) *msg.UEEUTRACapability {
	t.Helper()
	require.NoError(t, c.Validate())
	m := c.message(7, phy.FDD)
	c.claimCategory(m)
	claimAggregation(m, carriers)
	c.claimFeatures(m)
	data, err := uper.Encode(m)
	require.NoError(t, err)
	require.Less(t, len(data), 8000, "a PDCP SDU")
	m, err = uper.Decode[msg.UEEUTRACapability](data)
	require.NoError(t, err)
	return m
}

func visit(n uper.Node, each func(uper.Node)) {
	each(n)
	for _, child := range n.Children {
		visit(child, each)
	}
}

func TestCategoriesAreRowsOfTheSpecification(t *testing.T) {
	// TS 36.306 Tables 4.1-1 and 4.1A-6, in the order of the message.
	for _, row := range []struct {
		category, antennas int
		want               string
	}{
		{3, 0, "3"},
		{4, 0, "4 6 DL13 UL5 ULn16"},
		{4, 2, "4 7 DL13 UL13 ULn18"},
		{5, 0, "5"},
		{7, 0, "4 7 DL13 UL13 ULn18"},
		{8, 4, "5 8 DL14 UL8 ULn17"},
		{9, 0, "4 6 9 DL9 UL5 ULn16"},
		{11, 0, "4 6 9 11 DL11 UL5 ULn16"},
		{12, 0, "4 7 10 12 DL12 UL13 ULn18"},
		{20, 0, "4 7 10 12 DL12 UL13 DL16 DL19 ULn18 DL20"},
	} {
		c := DefaultCapabilities()
		c.SetCategory(row.category)
		c.TransmitAntennas = row.antennas
		var got []string
		visit(uper.Tree(claimed(t, c)), func(n uper.Node) {
			if rest, ok := strings.CutPrefix(n.Name, "ue-Category"); ok {
				direction, _, _ := strings.Cut(rest, "-")
				got = append(got, fmt.Sprint(direction, n.Value))
			}
		})
		assert.Equal(t, row.want, strings.Join(got, " "))
	}
}

func TestEachLaterListHasAnEntryForEveryBandOfEveryCombination(t *testing.T) {
	c := DefaultCapabilities()
	c.SetCategory(20)
	var carriers []Carrier
	for i := range 8 {
		carriers = append(carriers, Carrier{Band: 7 + i/2, Frequency: 700e6 + 15e6*float64(i), Transmits: true})
	}
	m := claimed(t, c, carriers...)
	combinations, lists := claimant{c, m}.combinations(), 0
	visit(uper.Tree(m), func(n uper.Node) {
		if !strings.HasPrefix(n.Name, "supportedBandCombination-v") {
			return
		}
		lists++
		require.Len(t, n.Children, len(combinations), n.Name)
		for i, combination := range n.Children {
			visit(combination, func(field uper.Node) {
				if strings.HasPrefix(field.Name, "bandParameterList") {
					assert.Len(t, field.Children, len(combinations[i]), n.Name)
				}
			})
		}
	})
	assert.GreaterOrEqual(t, lists, 4)
}

func TestAnUnknownFeatureIsRefused(t *testing.T) {
	c := DefaultCapabilities()
	c.Features += " short-tti"
	assert.ErrorContains(t, c.Validate(), `"short-tti" is unknown`)
}
