package ulrx

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// Outside the cell's SRS band, the length of PUSCH depends on whether DRX has let the UE send its SRS (TS 36.211 5.3.4).
func TestPUSCHIsHeardWithAndWithoutItsSRS(t *testing.T) {
	const rate = 7.68e6
	cell := &lte.Cell{Cell: phy.Cell{PCI: 1, PRB: 25, Ports: 1, PHICHSixths: 6}}
	common := &lte.Common{
		PUCCH: lte.PUCCHCommon{DeltaShift: 1}, SRS: lte.SRSCommon{Enabled: true, BandwidthConfig: 3},
		Power: lte.PowerCommon{PMax: 23, P0PUSCH: -85, Alpha: 0.7},
	}
	d := lte.DefaultDedicated(1)
	d.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true}
	grid, err := uplink.NewGrid(cell, common, uplink.Radio{Rate: rate})
	require.NoError(t, err)
	tx := grid.NewTransmitter()
	require.NoError(t, tx.Configure(&d))
	rx, err := New(cell, common, rate, 1)
	require.NoError(t, err)

	for i, inactive := range []bool{false, true} {
		tti := lte.TTI(2 * i)
		p := lte.NewPUSCH(&lte.Grant{Start: 22, Length: 2, Modulation: 2, Bits: 56, TPC: 1}, tti)
		p.Data = []byte("seven b")
		require.NoError(t, grid.Begin(tti, uplink.Reference{}))
		_, err = tx.Transmit(&lte.UplinkSubframe{TTI: tti, Aligned: true, PUSCH: &p, Inactive: inactive})
		require.NoError(t, err)
		rx.Subframe(tti, [][]complex64{grid.Finish().Samples})

		e := expecting(lte.UplinkSubframe{PUSCH: &p}, &d, transport.NewSoftBuffer())
		e.Sleeps = true
		h, err := rx.Receive(e)
		require.NoError(t, err)
		assert.Equal(t, p.Data, h.Data)
		assert.Equal(t, [2]bool{!inactive, !inactive}, [2]bool{h.Plan.Shortened, h.Sounded})
	}
}
