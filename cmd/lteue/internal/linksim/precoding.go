package linksim

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// choosePrecoder names the precoder in the formats that cannot, or are not to, refer to the UE's report.
func (x *transfer) choosePrecoder(m *dci.Message, pmi *[lte.MaxPRB]uint8) {
	switch {
	case m.Format == dci.Format1D:
		m.PrecodingInfo |= int(pmi[0]) << 1
	case m.Format == dci.Format2 && m.Modulation.Near:
		m.PrecodingInfo = x.random.IntN(2)
	case m.Format == dci.Format1B && pmi == nil:
		m.PrecodingInfo = x.anyPrecoder(x.cell.Ports, 1) << 1
	case m.Format == dci.Format1B && x.Config.CSI.Aperiodic == 0:
		m.PrecodingInfo = int(pmi[0]) << 1
	}
}

func (x *transfer) anyPrecoder(ports, layers int) int {
	first, end := codebook.Size(ports, layers)
	return first + x.random.IntN(end-first)
}

// beamform sends an assignment on the reported precoders, or without reports on a random one for each bundle of PRBs.
// More than four layers then take an antenna each.
// A second user gets another precoder, and half of the power (TS 36.101 B.4).
func (x *transfer) beamform(enb *enbSide, a *lte.Assignment, config pdsch.Config) error {
	antennas, share := len(enb.Grids()), complex64(1)
	if x.SecondUser {
		share = math.Sqrt2 / 2
	}
	var weights codebook.Weights
	book := codebook.For(x.Config.CSIRS.Ports)
	var beams [2][lte.MaxPRB]codebook.Matrix
	for prb := range x.cell.PRB {
		for user := range beams {
			switch beam := &beams[user][prb]; {
			case x.air != nil:
				beam[layerGrid][0] = 1
			case config.PMI != nil:
				*beam = csirs.Onto(book.Precoder(&weights, a.Layers, int(config.PMI[prb])), antennas)
			case antennas == 1:
				beam[0][0] = 1
			case a.Layers > lte.MaxPorts:
				for layer := range a.Layers {
					beam[layer][layer] = complex(float32(1/math.Sqrt(float64(a.Layers))), 0)
				}
			case prb%a.Bundle != 0:
				*beam = beams[user][prb-1]
			default:
				for again := true; again; again = user == 1 && *beam == beams[0][prb] {
					*beam = *codebook.Precoder(antennas, a.Layers, x.anyPrecoder(antennas, a.Layers))
					for port := range beam {
						beam[port][0] *= share
					}
				}
			}
		}
	}
	config.Beams = &beams[0]
	if err := enb.PDSCH(a, config, x.coded); err != nil || !x.SecondUser {
		return err
	}
	other := *a
	other.RNTI, other.Port, config.Beams = a.RNTI+1, 8, &beams[1]
	return enb.PDSCH(&other, config, x.coded) // its own scrambling makes other symbols of the same bits
}
