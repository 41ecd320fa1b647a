package simcell

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/rf"
)

// tagDelay is how much further away each secondary timing advance group is, in seconds: the round trip outlasts a cyclic prefix.
const tagDelay = 4e-6

// addCarriers gives the radio the first cell of each further EARFCN.
func (c *Cell) addCarriers() error {
	cells := c.site.enb.Network.Cells
	seen := []int{cells[c.index].Config().EARFCN}
	for i, cell := range cells {
		earfcn := cell.Config().EARFCN
		if slices.Contains(seen, earfcn) {
			continue
		}
		link := c.link
		link.Delay += float64(c.site.config.Aggregation.TAG(i)) * tagDelay
		further, err := c.site.addRadio(i, link)
		if err != nil {
			return err
		}
		seen, c.further = append(seen, earfcn), append(c.further, further)
	}
	return nil
}

// Carrier returns the radio's part on one of its carriers, counted from 0.
func (c *Cell) Carrier(i int) *Cell {
	if i == 0 {
		return c
	}
	return c.further[i-1]
}

// Carriers implements rf.Aggregator.
func (c *Cell) Carriers() (carriers []rf.Component) {
	for i := range 1 + len(c.further) {
		info := c.Carrier(i).info
		carriers = append(carriers, rf.Component{Frequency: info.Frequency, Channels: info.Channels, Transmits: true})
	}
	return carriers
}

// WriteCarrier implements rf.Aggregator.
func (c *Cell) WriteCarrier(carrier int, samples []complex64, at int64, last bool) error {
	if carrier < 0 || carrier > len(c.further) {
		return fmt.Errorf("the simulated cell has no carrier %d", carrier)
	}
	return c.Carrier(carrier).Write(samples, at, last)
}

// readFurther gives the further carriers' share of a Read of n samples. Those that have no buffers are passed over.
func (c *Cell) readFurther(buffers [][]complex64, n int) error {
	for _, further := range c.further {
		if len(further.arrived[0]) < n {
			return errors.New("the simulated carriers have different clocks")
		}
		own := min(len(buffers), len(further.arrived))
		further.take(buffers[:own], n)
		buffers = buffers[own:]
	}
	return nil
}
