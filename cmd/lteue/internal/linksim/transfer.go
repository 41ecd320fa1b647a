package linksim

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/uephy"
)

// process is the cell's end of a HARQ process.
type process struct {
	tbs [lte.MaxCodewords]pending
	// sent is the subframe of the last transmission, and free the first that may have the next.
	sent, free lte.TTI
}

type pending struct {
	data []byte
	// transmissions is 0 once the TB is acknowledged.
	transmissions int
	ndi           bool
}

// transfer is a PDSCH load during a drop.
type transfer struct {
	PDSCH
	tally
	cell   *lte.Cell
	random *rand.Rand
	// mcs is by subframe, and sameSize is the MCS that keeps a TB's size.
	mcs, secondMCS [10]int
	sameSize       int
	processes      []process
	encoder        *transport.Encoder
	coded          [lte.MaxCodewords][]byte
	payload        []byte
	feedback       csiFeedback
	counted        recent[bool]
	air            *arrayChannel
	// filler is nil until a point of mode 10 sends OCNG.
	filler *pdsch.Mapper

	ue   *uephy.UE
	harq mac.DownlinkHARQ
}

func (p *PDSCH) begin(cell *lte.Cell, random *rand.Rand) (_ exchange, err error) {
	x := &transfer{
		PDSCH: *p, cell: cell, random: random, encoder: transport.NewEncoder(),
		processes: make([]process, cell.Frame().DownlinkProcesses),
	}
	x.Config.PA, _ = evenPower(cell.Ports)
	x.Transmissions, x.Category = cmp.Or(p.Transmissions, 4), cmp.Or(p.Category, defaultCategory)
	x.ControlSymbols = cmp.Or(p.ControlSymbols, controlSymbols(cell))
	if p.array != nil {
		x.air = p.array.begin(cell, random)
	}
	for t, a := range p.Frame {
		if a.Bits == 0 {
			continue
		}
		x.mcs[t], err = p.findMCS(cell, lte.TTI(t), a.Bits)
		if err != nil {
			return nil, err
		}
		x.secondMCS[t] = x.mcs[t]
		x.sameSize, err = p.findMCS(cell, lte.TTI(t), 0)
		if err != nil {
			return nil, err
		}
	}
	return x, nil
}

func (x *transfer) result() tally { return x.tally }

func (x *transfer) send(enb *enbSide, t lte.TTI, counted bool) error {
	symbols, err := enb.begin(t, x.ControlSymbols)
	if err != nil {
		return err
	}
	*x.counted.at(t) = counted
	if x.adaptation != nil {
		if err := x.adapt(t); err != nil {
			return err
		}
	}
	if a := x.Frame[t.Subframe()]; a.Bits > 0 {
		if counted {
			x.offered += x.worth(a.Bits) + (x.TBs-1)*x.worth(a.size(1))
			x.trials += x.TBs
		}
		if err := x.schedule(enb, t, symbols, counted); err != nil {
			return err
		}
	}
	if x.Config.CoMP != nil {
		return x.finishPoints(enb, t)
	}
	err = enb.fill()
	if x.air != nil {
		x.air.propagate(x, enb.Grids(), t)
	} else {
		csirs.Schedule{Cell: x.cell}.Put(enb.Grids(), t, &x.Config)
	}
	return err
}

func (x *transfer) worth(bits int) int {
	if x.ByTBs {
		return 1
	}
	return bits
}

// assign returns the DCI of a subframe, still without its HARQ fields.
func (x *transfer) assign(t lte.TTI) dci.Message {
	m := x.message(x.cell, t, x.mcs[t.Subframe()])
	if x.TBs == 2 {
		m.TBs[1].MCS = x.secondMCS[t.Subframe()]
	}
	return m
}

// schedule serves the process that has been free for longest.
func (x *transfer) schedule(enb *enbSide, t lte.TTI, symbols int, counted bool) error {
	number := 0
	for i, p := range x.processes {
		if p.free < x.processes[number].free {
			number = i
		}
	}
	p := &x.processes[number]
	pmi, rank := x.feedback.precoders(&x.Config, t)
	if p.free > t || x.Config.CSI.Aperiodic != 0 && x.adaptation == nil && pmi == nil {
		return nil
	}
	ack, _, _ := x.cell.Frame().AckSubframe(t)
	p.sent, p.free = t, ack+lte.ReplyDelay
	m := x.assign(t)
	m.Process, m.PQI = number, x.chooseSet()
	x.choosePrecoder(&m, pmi)
	for i := range x.TBs {
		x.renew(&p.tbs[i], &m.TBs[i], x.Frame[t.Subframe()].size(i), counted)
	}
	a, err := m.Assignment(x.cell, &x.Config, identity, t)
	if err != nil {
		return err
	}
	csirs.Schedule{Cell: x.cell}.Mute(&a, &x.Config, t)
	var store [control.MaxCandidates]control.Candidate
	candidates := control.Candidates(store[:0], control.UESpecific, rnti, t, control.CCEs(x.cell, t, symbols))
	if len(candidates) == 0 {
		return fmt.Errorf("a control region of %d symbols has no room for a PDCCH: make it longer", symbols)
	}
	x.payload = m.Pack(x.payload[:0], x.cell)
	if err := enb.PDCCH(x.payload, rnti, candidates[len(candidates)-1]); err != nil {
		return err
	}
	if err := x.encode(p, &a, pdsch.Bits(x.cell, t, a.Mapping.FirstSymbol(symbols), &a)); err != nil {
		return err
	}
	_, pb := evenPower(x.cell.Ports)
	config := pdsch.Config{PA: x.Config.PA, PB: pb, PMI: pmi, Rank: rank}
	if x.Config.CoMP != nil {
		config.ControlSymbols = a.Mapping.FirstSymbol(symbols)
		return x.beamFromPoints(enb, &a, config)
	}
	if a.Scheme == lte.Beamformed {
		return x.beamform(enb, &a, config)
	}
	return enb.PDSCH(&a, config, x.coded)
}

// renew gives a TB its next transmission, or new data once it has had its last.
func (x *transfer) renew(b *pending, field *dci.TB, bits int, counted bool) {
	if b.transmissions%x.Transmissions == 0 {
		b.data, b.transmissions, b.ndi = b.data[:0], 0, !b.ndi
		for 8*len(b.data) < bits {
			b.data = binary.LittleEndian.AppendUint64(b.data, x.random.Uint64())
		}
		b.data = b.data[:bits/8]
		if counted {
			x.first++
		}
	}
	// The redundancy versions of TS 36.101 Table 8.2.1-1.
	field.NDI, field.RV = b.ndi, b.transmissions%4
	if x.Modulation >= 6 {
		field.RV = max(field.RV-1, 0)
	}
	disables := field.MCS == 0 && field.RV == 1
	if 8*len(b.data) != bits || disables {
		field.MCS = x.sameSize
	}
	b.transmissions++
}

func (x *transfer) encode(p *process, a *lte.Assignment, g [lte.MaxCodewords]int) error {
	softBits := x.Config.SoftBits(x.Category, x.Config.TransmissionMode)
	nir := transport.NIR(softBits, lte.TBsInMode(x.Config.TransmissionMode), len(x.processes))
	for i, tb := range a.TBs[:x.TBs] {
		data, codeword := p.tbs[i].data, tb.Codeword
		x.coded[codeword] = append(x.coded[codeword][:0], make([]byte, g[codeword])...)
		params := transport.Params{
			Size: 8 * len(data), G: g[codeword], Qm: tb.Modulation, Layers: a.RateMatchingLayers(codeword), RV: tb.RV, NIR: nir,
		}
		if err := x.encoder.Encode(x.coded[codeword], data, params); err != nil {
			return err
		}
	}
	return nil
}

func (x *transfer) receive(ue *ueSide, t lte.TTI) error {
	if x.ue == nil {
		x.ue = ue.newUE(&x.Config, x.Category)
		x.feedback.reporter = x.ue.CSI
	}
	x.ue.Begin(t)
	if x.Config.CSIProcesses() > 0 {
		x.reportProcesses(t)
	} else if report := x.feedback.report(&x.PDSCH, t); report != nil && *x.counted.at(t) {
		x.count(report)
	}
	s := x.ue.Downlink.Search(identity)
	if !s.Assigned {
		return nil
	}
	job := x.harq.Job(&s.Assignment)
	result := x.ue.Downlink.Decode(&job)
	_, outcomes := x.harq.Finish(&job, &result)
	p := &x.processes[s.Assignment.Process]
	for i, outcome := range outcomes {
		b, data := &p.tbs[i], outcome.TB
		if p.sent != t || data == nil || !bytes.Equal(data, b.data) {
			continue
		}
		if *x.counted.at(t) {
			x.good += x.worth(8 * len(data))
			if b.transmissions == 1 {
				x.firstGood++
			}
		}
		b.transmissions = 0
	}
	return nil
}
