package linksim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
)

// narrowLoad is what NB-IoT's loads have in common. They run their own drops.
type narrowLoad struct {
	inBand, nonAnchor bool
	// space is that of the NPDCCH, which has so many repetitions.
	space       nbiot.SearchSpace
	repetitions int
}

func (*narrowLoad) begin(*lte.Cell, *rand.Rand) (exchange, error) {
	return nil, errors.New("an NB-IoT carrier is no LTE cell")
}

func (l *narrowLoad) String() string {
	return map[bool]string{true: " in-band"}[l.inBand] + map[bool]string{true: " non-anchor"}[l.nonAnchor]
}

func (l *narrowLoad) cell(ports int) *nbiot.Cell {
	cell := &nbiot.Cell{Ports: ports, MIB: nbiot.MIB{Mode: nbiot.Standalone}, Schedule: nbiot.Schedule{Known: true}, NonAnchor: l.nonAnchor}
	if l.inBand {
		cell.MIB, cell.ControlSymbols = nbiot.MIB{Mode: nbiot.InBandDifferentPCI, FourCRSPorts: true, Raster: 2500}, 3
	}
	return cell
}

// nextDCI sends a DCI in the first candidate from a subframe on.
func (l *narrowLoad) nextDCI(air *narrowAir, d nbiot.DCI, from lte.TTI) (nbiot.DCI, error) {
	var ok bool
	d.Format, d.RNTI = nbiot.N1, uint16(rnti)
	d.At, ok = air.cell.NextCandidate(l.space, from, l.repetitions)
	if !ok {
		return d, fmt.Errorf("the search space has no candidate of %d repetitions", l.repetitions)
	}
	return d, air.tx.SendDCI(&d)
}

// npdcchLoad counts DCIs, one in each period of the search space (TS 36.101 8.12.2).
type npdcchLoad struct{ narrowLoad }

func (l *npdcchLoad) String() string {
	return fmt.Sprintf("NPDCCH x%d%v", l.repetitions, &l.narrowLoad)
}

func (l *npdcchLoad) drop(ctx context.Context, link *Link, snr float64, seed uint64, index, length int) (sum tally, err error) {
	air, err := newNarrowAir(link, l.cell(link.Cell.Ports), !l.nonAnchor, snr, seed, index)
	if err != nil {
		return sum, err
	}
	var monitor nbdl.Monitor
	for ; sum.trials*l.space.Period() < length && ctx.Err() == nil; sum.trials++ {
		sent, err := l.nextDCI(air, nbiot.DCI{MCS: air.random.IntN(11), Resource: air.random.IntN(8), AckResource: air.random.IntN(16)}, air.next)
		if err != nil {
			return sum, err
		}
		sum.offered++
		for air.heard < sent.At.End {
			if sf := air.step(); sf != nil {
				if dcis := monitor.Listen(sf, l.space, sent.RNTI); len(dcis) == 1 && dcis[0] == sent {
					sum.good++
				}
			}
		}
	}
	return sum, ctx.Err()
}

// npdschLoad counts TBs, each with its NPDCCH and up to four transmissions (8.12.1).
type npdschLoad struct {
	narrowLoad
	// The fields of the DCI.
	mcs, resource, repetition int
	// quieter is by how many dB the noise falls between an NPDSCH and the end of the next NPDCCH.
	quieter float64
}

func (l *npdschLoad) String() string {
	return fmt.Sprintf("NPDSCH %dx%d%v", nbiot.DownlinkTBS(l.mcs, l.resource), nbiot.DownlinkRepetitions[l.repetition], &l.narrowLoad)
}

func (l *npdschLoad) drop(ctx context.Context, link *Link, snr float64, seed uint64, index, length int) (sum tally, err error) {
	const transmissions, halfDuplexGuard = 4, 4
	air, err := newNarrowAir(link, l.cell(link.Cell.Ports), !l.nonAnchor, snr+l.quieter, seed, index)
	if err != nil {
		return sum, err
	}
	var ue narrowUE
	tb, sent, ndi := make([]byte, nbiot.DownlinkTBS(l.mcs, l.resource)/8), 0, false
	for from, end := air.next, air.next+lte.TTI(length); from < end && ctx.Err() == nil; sent++ {
		if sent%transmissions == 0 {
			sent, ndi = 0, !ndi
			for i := range tb {
				tb[i] = byte(air.random.Uint32())
			}
		}
		d, err := l.nextDCI(air, nbiot.DCI{Delay: 1, MCS: l.mcs, Resource: l.resource, Repetition: l.repetition, NDI: ndi}, from)
		a, assignmentErr := air.cell.Assignment(&d)
		if err := errors.Join(err, assignmentErr, air.tx.SendTB(a, tb)); err != nil {
			return sum, err
		}
		sum.offered++
		sum.trials++
		for air.heard < a.End {
			air.setSNR(snr)
			if air.next <= d.At.End || air.next > a.End {
				air.setSNR(snr + l.quieter)
			}
			if bytes.Equal(ue.receive(air.step(), l.space), tb) {
				sum.good, sent = sum.good+1, transmissions-1
			}
		}
		from = air.cell.Ack(&a, nbiot.Spacing15k, 1).End + halfDuplexGuard
	}
	return sum, ctx.Err()
}

// narrowUE has one HARQ process.
type narrowUE struct {
	monitor nbdl.Monitor
	buffer  nbdl.SoftBuffer
	ndi     bool
}

func (u *narrowUE) receive(sf *nbdl.Subframe, space nbiot.SearchSpace) []byte {
	if sf == nil {
		return nil
	}
	if _, busy := u.buffer.Assignment(); busy {
		tb, _ := u.buffer.Receive(sf)
		return tb
	}
	for _, d := range u.monitor.Listen(sf, space, uint16(rnti)) {
		if a, err := sf.Cell.Assignment(&d); err == nil {
			u.buffer.Expect(a, a.NDI == u.ndi)
			u.ndi = a.NDI
		}
	}
	return nil
}

// npbchLoad counts the stretches of so many intervals in which a UE that knows only the PCI reads a MIB-NB (8.12.3).
type npbchLoad struct {
	narrowLoad
	intervals int
}

func (l *npbchLoad) String() string {
	return fmt.Sprintf("NPBCH within %d ms", l.intervals*nbiot.MIBInterval)
}

func (l *npbchLoad) drop(ctx context.Context, link *Link, snr float64, seed uint64, index, length int) (sum tally, err error) {
	air, err := newNarrowAir(link, l.cell(link.Cell.Ports), false, snr, seed, index)
	if err != nil {
		return sum, err
	}
	*air.subframe.Cell = nbiot.Cell{PCI: air.cell.PCI}
	stretch := lte.TTI(l.intervals * nbiot.MIBInterval)
	for ; sum.trials*nbiot.MIBInterval < length && ctx.Err() == nil; sum.trials++ {
		var receiver nbdl.MIBReceiver
		air.subframe.Forget()
		sum.offered++
		air.next = air.next - air.next%stretch + stretch
		for end := air.next + stretch - 1; air.next < end; {
			if !air.subframe.Cell.HasNRS(air.next) {
				air.next++
			} else if sf := air.step(); nbiot.IsNPBCH(sf.TTI) {
				if reading, ok := receiver.Search(sf); ok && reading.Bits == air.cell.Pack(sf.TTI) {
					sum.good++
					break
				}
			}
		}
	}
	return sum, ctx.Err()
}

// narrowbandTests are those of TS 36.101 8.12 for FDD and QPSK.
func narrowbandTests() []*Test {
	const standalone, inBand, anchor, nonAnchor = false, true, false, true
	carrier := func(inBand, nonAnchor bool, most int, g float64, repetitions int) narrowLoad {
		return narrowLoad{inBand, nonAnchor, nbiot.SearchSpace{Max: most, G: g}, repetitions}
	}
	test := func(name, group string, ports int, propagation string, load Load, snr, target float64, subframes int) *Test {
		l := testLink(1, ports, propagation, load)
		l.Channel.Rx = 1
		return &Test{name, []string{"nbiot", group}, &sensitivity{l, snr, target, subframes}}
	}
	shared := func(name string, ports int, propagation string, load npdschLoad, snr float64, subframes int) *Test {
		return test(name, "npdsch", ports, propagation, &load, snr, 0.7, subframes)
	}
	control := func(name string, ports int, propagation string, load narrowLoad, snr float64, trials int) *Test {
		return test(name, "npdcch", ports, propagation, &npdcchLoad{load}, snr, 0.99, trials*load.space.Period())
	}
	broadcast := func(name string, ports, intervals int, snr float64, trials int) *Test {
		return test(name, "npbch", ports, "EPA1 low", &npbchLoad{intervals: intervals}, snr, 0.99, trials*nbiot.MIBInterval)
	}
	return []*Test{
		shared("8.12.1.1.1-1", 2, "EPA5 low", npdschLoad{carrier(inBand, anchor, 8, 4, 8), 4, 0, 0, 6}, 6.9, 12_000),
		shared("8.12.1.1.1-2", 2, "EPA5 low", npdschLoad{carrier(inBand, anchor, 16, 2, 16), 4, 0, 5, 6}, -4.8, 16_000),
		shared("8.12.1.1.1-3", 2, "ETU1 low", npdschLoad{carrier(inBand, nonAnchor, 128, 1.5, 128), 4, 0, 9, 6}, -9.8, 96_000),
		shared("8.12.1.1.2-1", 1, "EPA5 low", npdschLoad{carrier(standalone, anchor, 64, 1.5, 32), 9, 3, 5, 6}, -3.4, 32_000),
		shared("8.12.1.1.2-2", 1, "ETU1 low", npdschLoad{carrier(standalone, nonAnchor, 512, 1.5, 256), 6, 3, 9, 6}, -10.2, 192_000),
		shared("8.12.1.1.3-1", 1, "EPA5 low", npdschLoad{carrier(standalone, nonAnchor, 8, 1.5, 4), 9, 5, 0, 3}, 9.4, 32_000),
		control("8.12.2.1.1-1", 1, "EPA5 low", carrier(standalone, anchor, 128, 2, 128), -4.9, 300),
		control("8.12.2.1.1-2", 1, "ETU1 low", carrier(standalone, nonAnchor, 1024, 1.5, 1024), -11.4, 300),
		control("8.12.2.1.2-1", 2, "EPA5 low", carrier(inBand, anchor, 64, 2, 64), -3.9, 400),
		control("8.12.2.1.2-2", 2, "ETU1 low", carrier(inBand, nonAnchor, 512, 1.5, 512), -10, 400),
		broadcast("8.12.3.1.1-1", 1, 1, -2, 600),
		broadcast("8.12.3.1.2.1-1", 2, 8, -11.5, 300),
	}
}
