package stack

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

func TestBandCombinationsAreThoseOfTheRadio(t *testing.T) {
	for want, carriers := range map[string][]Carrier{
		"[]":                                     {{Band: 7, Frequency: 2680e6, Transmits: true}},
		"[[{3 a } {7 a a}]]":                     {{Band: 7, Frequency: 2680e6, Transmits: true}, {Band: 3, Frequency: 1842e6}},
		"[[{7 a a} {7 a a}]]":                    {{Band: 7, Frequency: 2680e6, Transmits: true}, {Band: 7, Frequency: 2630e6, Transmits: true}},
		"[[{7 a a} {7 a }] [{7 c a}] [{7 b a}]]": {{Band: 7, Frequency: 2660e6, Transmits: true}, {Band: 7, Frequency: 2680e6}},
		"[[{7 a a} {7 a a}] [{7 c c}] [{7 b b}] [{7 a a} {7 a a} {7 a a}] [{7 d d}]]": {{Band: 7, Frequency: 2680e6, Transmits: true}, {Band: 7, Frequency: 2660e6, Transmits: true}, {Band: 7, Frequency: 2640e6, Transmits: true}},
	} {
		assert.Equal(t, want, fmt.Sprint(combinations(carriers)))
	}
}

func TestEveryListOfTheCapabilitiesHasItsEntries(t *testing.T) {
	for _, band := range []int{7, 66} {
		carriers := []Carrier{{Band: band, Frequency: 2150e6, Transmits: true}}
		for i := range 19 {
			carriers = append(carriers, Carrier{Band: 1 + i%5, Frequency: 700e6 + 15e6*float64(i), Transmits: i%2 == 0})
		}
		c := DefaultCapabilities()
		c.Category = 12
		require.NoError(t, c.Validate())
		m := c.message(band, phy.FDD)
		c.claimCategory(m)
		claimAggregation(m, carriers)
		claimBands(m, carriers)
		data, err := uper.Encode(m)
		require.NoError(t, err)
		m, err = uper.Decode[msg.UEEUTRACapability](data)
		require.NoError(t, err)

		v1020 := m.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension
		v1130 := v1020.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension
		v11a0 := v1130.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension
		r12, count := v11a0.NonCriticalExtension, len(v1020.RfParametersV1020.SupportedBandCombinationR10)
		assert.Greater(t, count, 20)
		assert.Len(t, v1020.MeasParametersV1020.BandCombinationListEUTRAR10, count)
		assert.Len(t, v1130.RfParametersV1130.SupportedBandCombinationV1130, count)
		assert.Len(t, m.MeasParameters.BandListEUTRA, 6)
		assert.Len(t, r12.RfParametersV1250.SupportedBandListEUTRAV1250, 6)
		assert.Equal(t, []int{4, 7, 10, 12, 12, 13}, []int{
			m.UeCategory, *v1020.UeCategoryV1020, *v1130.NonCriticalExtension.UeCategoryV1170, *v11a0.UeCategoryV11a0, *r12.UeCategoryDLR12, *r12.UeCategoryULR12,
		}, "a row of TS 36.306 Table 4.1A-6")
	}
}

func TestACarrierThatTakesRetuningIsABandAndNoCombination(t *testing.T) {
	m, carriers := DefaultCapabilities().message(7, phy.FDD), []Carrier{{Band: 7, Frequency: 2680e6, Transmits: true}, {Band: 3, Frequency: 1840e6, Retuned: true}}
	claimAggregation(m, carriers)
	claimBands(m, carriers)
	assert.Len(t, m.RfParameters.SupportedBandListEUTRA, 2)
	assert.Len(t, m.NonCriticalExtension.NonCriticalExtension.NonCriticalExtension.RfParametersV1020.SupportedBandCombinationR10, 1)
}
