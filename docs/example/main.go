// Attach follows the first random access in a recording of an FDD cell, and saves the UE's downlink for Wireshark.
//
//	attach RECORDING PCAP
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/lteue/lteue/dsp"
	"github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/mac/pdu"
	"github.com/lteue/lteue/phy/downlink"
	"github.com/lteue/lteue/phy/uplink"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: attach RECORDING PCAP")
	}
	samples := must(recording.Open(os.Args[1], recording.Options{}))
	file := must(os.Create(os.Args[2]))
	receiver, capture := must(downlink.NewReceiver(samples, downlink.Config{})), must(pcap.NewWriter(file, pcap.Config{}))

	var ue *downlink.UE
	sdus := map[int]int{}
	for {
		subframe, err := receiver.Next(context.Background())
		if errors.Is(err, io.EOF) {
			break
		}
		check(err)
		if ue == nil {
			ue = findRAR(receiver, subframe)
			continue
		}
		for _, dci := range must(subframe.Search(ue)) {
			for _, tb := range decode(dci) {
				at := event.Moment{Time: subframe.Time, SFN: subframe.SFN, Subframe: subframe.Subframe}
				check(capture.Write(&event.PDU{Moment: at, RNTI: dci.RNTI, Data: tb}))
				for _, element := range must(pdu.ParseDownlink(tb)) {
					if element.Control == "" {
						sdus[element.LCID]++
					}
				}
			}
		}
	}
	fmt.Println("SDUs by LCID:", sdus)
	check(errors.Join(file.Close(), samples.Close()))
}

// decode returns the TBs of a DCI that pass their CRC.
func decode(dci downlink.DCI) (tbs [][]byte) {
	if dci.PDSCH == nil {
		return nil
	}
	for _, result := range must(dci.PDSCH.Decode()) {
		if result.Data != nil {
			tbs = append(tbs, result.Data)
		}
	}
	return tbs
}

// findRAR returns the UE that a subframe's RAR is for, or nil.
func findRAR(receiver *downlink.Receiver, subframe *downlink.Subframe) *downlink.UE {
	cell, ready := receiver.Uplink()
	for raRNTI := uint16(1); ready && raRNTI <= 10; raRNTI++ {
		for _, dci := range must(subframe.RAR(raRNTI)) {
			for _, tb := range decode(dci) {
				if rars := must(pdu.ParseResponse(tb)).RARs; len(rars) > 0 {
					fmt.Printf("%d.%d: RAR for preamble %d, RNTI %#x\n", subframe.SFN, subframe.Subframe, rars[0].Preamble, rars[0].RNTI)
					makeMsg3(cell, rars[0], 10*subframe.SFN+subframe.Subframe+6)
					return must(downlink.NewUE(downlink.UEConfig{RNTI: rars[0].RNTI}))
				}
			}
		}
	}
	return nil
}

// makeMsg3 fills the RAR's grant with zeros, for a radio that runs at 10 Msps.
func makeMsg3(cell uplink.Config, rar pdu.RAR, tti int) {
	generator := must(uplink.NewGenerator(cell))
	grant := must(generator.RARGrant(rar.Grant))
	msg3 := must(generator.PUSCH(uplink.PUSCH{SFN: tti / 10 % 1024, Subframe: tti % 10, RNTI: rar.RNTI, Grant: grant, Data: make([]byte, grant.Bits/8)}))
	resampler := must(dsp.NewResampler(dsp.ResamplerConfig{InRate: generator.Rate(), OutRate: 10e6}))
	resampled := resampler.Flush(resampler.Append(nil, msg3))
	fmt.Printf("Msg3: %d bits on %d PRB from %d, in %d samples\n", grant.Bits, grant.PRBs, grant.FirstPRB, len(resampled))
}
