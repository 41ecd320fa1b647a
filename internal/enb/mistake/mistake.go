// Package mistake stages what people get wrong in a lab, so that each verdict can be seen and tested.
// The UE learns of a mistake only from its samples and its own configuration.
package mistake

import (
	"cmp"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
)

// Mistake is one way to get it wrong.
type Mistake struct {
	Name, What string
	// patience is the timeout, unless the user gives one.
	patience time.Duration

	// build changes the cell before it is made, and stage afterwards. later is called
	// each subframe once the link has worked for a while. user changes the UE.
	build func(*simcell.Config)
	stage func(*Cell)
	later func(*Cell)
	user  func(*rt.Config)
}

// All returns the mistakes, roughly by the stage at which they stop a UE.
func All() []Mistake { return slices.Concat(ofTheRadio, ofTheNetwork, ofMobility, ofLTEM, ofTheENB) }

// Cell is the simulated cell behind a radio, either of which may be wrong.
type Cell struct {
	*simcell.Cell
	mistake Mistake
	config  simcell.Config
	info    rf.Info
	// receive, if set, changes the samples of each antenna, and late holds back those that are sent.
	receive func([]complex64)
	late    int64
}

const (
	// workingSubframes is how long a link works after the attach, before a later mistake strikes.
	workingSubframes = 250
	// The simulated cell is never slow to answer, so less patience will do than with a radio, and least where air time is dear.
	usualPatience, shortPatience = 3 * time.Second, 300 * time.Millisecond
)

// Stage returns a cell with a mistake, or with none if the name is empty.
func Stage(name string, config simcell.Config) (*Cell, error) {
	m, err := find(name)
	if err != nil {
		return nil, err
	}
	if name != "" {
		config.Load = 0
	}
	if m.build != nil {
		m.build(&config)
	}
	cell, err := simcell.New(config)
	if err != nil {
		return nil, err
	}
	c := &Cell{Cell: cell, mistake: m, config: config, info: cell.Info()}
	if m.stage != nil {
		m.stage(c)
	}
	if worked := 0; m.later != nil {
		c.onceAttached(func() {
			worked++
			if worked > workingSubframes {
				m.later(c)
			}
		})
	}
	return c, nil
}

// onceAttached calls f in each subframe in which the subscriber is.
func (c *Cell) onceAttached(f func()) {
	c.OnSubframe = func(lte.TTI) {
		if c.User().Registered() {
			f()
		}
	}
}

func find(name string) (Mistake, error) {
	var names []string
	for _, m := range append(All(), Mistake{}) {
		if m.Name == name {
			return m, nil
		}
		names = append(names, m.Name)
	}
	return Mistake{}, suggest.Unknown("mistake", name, names[:len(names)-1])
}

// Misconfigure gives a UE its share of the mistake. Its only traffic is then its pings, which go on if the mistake comes later.
func (c *Cell) Misconfigure(config *rt.Config) {
	if c.mistake.Name == "" {
		return
	}
	config.Timeout = cmp.Or(config.Timeout, c.mistake.patience, usualPatience)
	config.UE.Load = (rt.Traffic{})
	if c.mistake.later != nil {
		config.UE.Ping.Count = 0
	}
	if c.mistake.user != nil {
		c.mistake.user(config)
	}
}

// Info implements rf.Radio.
func (c *Cell) Info() rf.Info { return c.info }

// Read implements rf.Radio.
func (c *Cell) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = c.Cell.Read(buffers)
	for i := 0; c.receive != nil && i < len(buffers); i++ {
		c.receive(buffers[i][:n])
	}
	return n, at, err
}

// Write implements rf.Transmitter.
func (c *Cell) Write(samples []complex64, at int64, last bool) error {
	return c.Cell.Write(samples, at+c.late, last)
}

// WriteAntennas implements rf.MIMOTransmitter.
func (c *Cell) WriteAntennas(carrier int, samples [][]complex64, at int64, last bool) error {
	return c.Cell.WriteAntennas(carrier, samples, at+c.late, last)
}
