package downlink_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/phy/downlink"
	"github.com/lteue/lteue/rf/recording"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// This steps through the first subframe in which srsENB sends something to RNTI 0x46: Msg4.
func Example() {
	file := must(recording.Open("../../testdata/fdd6-tm1.sigmf-meta", recording.Options{}))
	defer file.Close()
	receiver := must(downlink.NewReceiver(file, downlink.Config{}))
	ue := must(downlink.NewUE(downlink.UEConfig{RNTI: 0x46}))

	var subframe *downlink.Subframe
	var dcis []downlink.DCI
	for len(dcis) == 0 {
		subframe = must(receiver.Next(context.Background()))
		dcis = must(subframe.Search(ue))
	}
	fmt.Printf("PCI %d, subframe %d.%d\n", subframe.Cell.PCI, subframe.SFN, subframe.Subframe)

	// Subcarrier 1 of symbol 0 is a CRS in this cell, and so QPSK.
	grid, channel := must(subframe.Grid(0)), must(subframe.Channel(0, 0))
	crs := complex128(grid[0][1] / channel[0][1])
	fmt.Printf("%d symbols of %d subcarriers; a CRS equalises to %.1f at %.0f degrees\n",
		len(grid), len(grid[0]), cmplx.Abs(crs), math.Abs(cmplx.Phase(crs))*180/math.Pi)

	dci := dcis[0]
	fmt.Printf("DCI %s at CCE %d: MCS %d on PRBs %v\n", dci.Format, dci.CCE, dci.Fields["mcs"], dci.PDSCH.PRBs[0])

	soft, results := must(dci.PDSCH.SoftBits()), must(dci.PDSCH.Decode())
	fmt.Printf("%d soft bits give a TB of %d bytes\n", len(soft[0]), len(results[0].Data))
	// Output:
	// PCI 1, subframe 27.8
	// 14 symbols of 72 subcarriers; a CRS equalises to 1.0 at 45 degrees
	// DCI 1A at CCE 0: MCS 6 on PRBs [0 1 2]
	// 756 soft bits give a TB of 32 bytes
}
