package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// defaultConnections is what a cell holds that has not been dimensioned: one UE, and connections that it has left behind.
const defaultConnections = 8

// csiPerPRB counts the resources of format 2 that a dimensioned cell puts into a PRB. Every other cyclic shift
// stays free, for delay spread and for measuring each UE's timing.
const csiPerPRB = 6

// pucchPool hands out the SR and CSI resources of a cell's connections, by index.
//
// A dimensioned cell fills the subframes of a period before it takes the next resource. In any other, the n-th
// connection's resources lie n above the configured ones.
type pucchPool struct {
	cfg *CellConfig
	// srOffsets and csiOffsets are the usable subframes of each period. They are nil unless the cell is dimensioned.
	srOffsets, csiOffsets []int
	taken                 []bool
	used, next            int
}

func newPUCCHPool(cfg *CellConfig) (p *pucchPool, err error) {
	p = &pucchPool{cfg: cfg, taken: make([]bool, defaultConnections)}
	if cfg.UEs() == 1 {
		return p, nil
	}
	p.taken = make([]bool, connectionsFor(cfg.UEs()))
	period, _ := csi.Period(cfg.Cell.Duplex, cfg.Dedicated.CSI.Periodic.ConfigIndex)
	p.srOffsets, err = cfg.pucchOffsets(cfg.Dedicated.SR.Period())
	if err != nil {
		return nil, err
	}
	p.csiOffsets, err = cfg.pucchOffsets(period)
	return p, err
}

// pucchOffsets returns the uplink subframes of a period in which PUCCH never meets the PRACH.
func (c *CellConfig) pucchOffsets(period int) (offsets []int, err error) {
	const prachCycle = 20
	prach, err := occasion.New(&c.Cell, c.Common.PRACH)
	if err != nil {
		return nil, err
	}
	covered := make([]bool, max(period, 1))
	for start := range lte.TTI(max(period, prachCycle)) {
		_, count := prach.At(start, 0)
		for t := start; count > 0 && c.Cell.ULPRB() == occasion.PRBs && t <= prach.End(start); t++ {
			covered[int(t)%len(covered)] = true
		}
	}
	for offset, covered := range covered {
		if !covered && c.Cell.Frame().HasUplink(lte.TTI(offset)) {
			offsets = append(offsets, offset)
		}
	}
	return offsets, nil
}

func (p *pucchPool) full() bool { return p.used == len(p.taken) }

// take returns a free index. A dimensioned cell goes round them all, since a UE that was dropped may still use its own.
func (p *pucchPool) take() int {
	if p.cfg.UEs() == 1 {
		p.next = 0
	}
	for p.taken[p.next] {
		p.next = (p.next + 1) % len(p.taken)
	}
	index := p.next
	p.taken[index], p.next = true, (index+1)%len(p.taken)
	p.used++
	return index
}

func (p *pucchPool) release(index int) {
	p.taken[index] = false
	p.used--
}

// assign returns a configuration with the resources of an index, and a DRX on duration that starts with its CSI report.
func (p *pucchPool) assign(index int, d lte.Dedicated, main lte.MACConfig) (lte.Dedicated, lte.MACConfig) {
	d = p.cfg.withAckResources(d)
	sr, report := &d.SR, &d.CSI.Periodic
	if p.cfg.UEs() == 1 {
		sr.Resource += index
		report.Resource += index
		return d, main
	}
	first := &p.cfg.Dedicated
	if sr.Enabled {
		sr.ConfigIndex, sr.Resource = first.SR.ConfigIndex+p.srOffsets[index%len(p.srOffsets)], index/len(p.srOffsets)
	}
	offset := p.placeReport(report, index, 0)
	if main.DRX.LongCycle > 0 {
		main.DRX.Offset = offset % main.DRX.LongCycle
	}
	return d, main
}

// placeReport gives the periodic CSI of a connection's serving cell its resource in a dimensioned cell, and returns its subframe.
func (p *pucchPool) placeReport(report *lte.PeriodicCSI, index, servingCell int) (offset int) {
	place := index*(1+p.cfg.scells) + servingCell
	offset = p.csiOffsets[place%len(p.csiOffsets)]
	if report.Enabled {
		report.ConfigIndex, report.Resource = p.cfg.Dedicated.CSI.Periodic.ConfigIndex+offset, place/len(p.csiOffsets)*(pucch.Width/csiPerPRB)
	}
	return offset
}
