package rf_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

func TestKnownCarriers(t *testing.T) {
	for _, want := range []rf.Carrier{
		{Band: 1, EARFCN: 0, UplinkEARFCN: 18000, Downlink: 2110e6, Uplink: 1920e6},
		{Band: 7, EARFCN: 3350, UplinkEARFCN: 21350, Downlink: 2680e6, Uplink: 2560e6},
		{Band: 9, EARFCN: 3801, UplinkEARFCN: 21801, Downlink: 1845e6, Uplink: 1750e6},
		{Band: 20, EARFCN: 6300, UplinkEARFCN: 24300, Downlink: 806e6, Uplink: 847e6},
		{Band: 32, EARFCN: 10020, Downlink: 1462e6},
		{Band: 40, TDD: true, EARFCN: 39250, UplinkEARFCN: 39250, Downlink: 2360e6, Uplink: 2360e6},
		{Band: 66, EARFCN: 66886, UplinkEARFCN: 132422, Downlink: 2155e6, Uplink: 1755e6},
		{Band: 66, EARFCN: 67136, Downlink: 2180e6},
		{Band: 70, EARFCN: 68485, UplinkEARFCN: 133121, Downlink: 2009.9e6, Uplink: 1709.9e6},
		{Band: 70, EARFCN: 68486, Downlink: 2010e6},
	} {
		got, err := rf.CarrierByEARFCN(want.EARFCN)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestEveryChannelRoundTrips(t *testing.T) {
	for _, band := range rf.Bands() {
		same, err := rf.BandByNumber(band.Number)
		require.NoError(t, err)
		require.Equal(t, band, same)
		for _, earfcn := range []int{band.Downlink.First, band.Downlink.First + 7, band.Downlink.Last} {
			c, err := rf.CarrierByEARFCN(earfcn)
			require.NoError(t, err)
			assert.Equal(t, band.Number, c.Band)
			assert.Contains(t, rf.CarriersAt(c.Downlink-40e3), c)
			assert.Equal(t, band.Downlink.High, c.Downlink+100e3*float64(band.Downlink.Last+1-earfcn))
			if c.Uplink != 0 {
				uplink, err := rf.UplinkFrequency(c.UplinkEARFCN)
				require.NoError(t, err)
				assert.Equal(t, c.Uplink, uplink)
			}
		}
	}
}

func TestWhatIsNoCarrier(t *testing.T) {
	_, err := rf.CarrierByEARFCN(21350)
	assert.ErrorContains(t, err, "give its downlink, 3350")
	for _, earfcn := range []int{-1, 5000, 262143} {
		_, err = rf.CarrierByEARFCN(earfcn)
		assert.ErrorContains(t, err, "no LTE band")
	}
	_, err = rf.UplinkFrequency(0)
	assert.Error(t, err)
	_, err = rf.BandByNumber(15)
	assert.ErrorContains(t, err, "band 15")
	assert.Empty(t, rf.CarriersAt(1.7e6))
	assert.Empty(t, rf.CarriersAt(math.NaN()))
}
