package hwtest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/nbenb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/phy"
)

var deployments = map[string]nbiot.Mode{
	"standalone": nbiot.Standalone, "guardband": nbiot.GuardBand, "inband": nbiot.InBandSamePCI, "inband-different-pci": nbiot.InBandDifferentPCI,
}

// checkNBIoT refuses what only an LTE cell has.
func (c *Config) checkNBIoT() error {
	for _, feature := range []struct {
		name string
		used bool
	}{
		{"a transmission mode", c.TransmissionMode != 0}, {"a second antenna", max(c.Antennas, c.UplinkAntennas, c.UplinkLayers) > 1}, {"the extended cyclic prefix", c.CP != phy.NormalCP},
		{"256QAM", c.QAM256}, {"1024QAM", c.QAM1024}, {"CSI", c.CSIPorts != 0 || c.AperiodicCSI != ""}, {"a fixed MCS", c.MCS != nil || c.UplinkMCS != nil},
		{"TDD", c.Duplex != phy.FDD}, {"a second carrier", c.Carriers > 1 || c.UplinkCarriers > 1}, {"the EPDCCH", c.EPDCCH != ""},
		{"LTE-M", c.LTEM || c.CEMode != ""}, {"an interferer", c.Interferer != nil}, {"handover", c.Handover != "" || c.Contention || c.Asynchronous},
		{"an echo", c.Echo}, {"a staged mistake", c.Mistake != ""},
	} {
		if feature.used {
			return fmt.Errorf("the simulated NB-IoT cell does not support %s", feature.name)
		}
	}
	const reach = 35e3 // of NPRACH format 1
	return cmp.Or(
		suggest.Among("the number of an NB-IoT cell's ports", cmp.Or(c.Ports, 1), 1, 2),
		suggest.Within("the distance from an NB-IoT cell in metres", c.Distance, 0, reach),
		suggest.Within("the number of an NB-IoT cell's UEs", cmp.Or(c.UEs, 1), 1, nbenb.MaxUEs),
	)
}

func (c *Config) newNBIoT() (*simcell.NBIoT, error) {
	mode, known := deployments[c.NBIoT]
	if !known {
		return nil, suggest.Unknown("deployment", c.NBIoT, slices.Sorted(maps.Keys(deployments)))
	}
	if err := c.checkNBIoT(); err != nil {
		return nil, err
	}
	c.setDefaults()
	if err := c.validate(); err != nil {
		return nil, err
	}
	full := simcell.NBIoTConfig{
		ENB:  nbenb.Config{PCI: c.PCI, Ports: c.Ports, Mode: mode, Seed: c.Seed, Core: epc.Config{TAC: 1, Seed: c.Seed, Gateway: simcell.Gateway}},
		Link: simcell.Link{SNR: *c.SNR, Delay: c.Distance / lightSpeed, Offset: c.Offset, ClockPPM: c.ClockPPM},
		Load: c.Load, LoadDelay: int(c.LoadDelay / time.Millisecond),
	}
	enb := &full.ENB
	features := map[string]*bool{"single-tone": &enb.SingleTone, "3.75khz": &enb.Narrow, "dl-gap": &enb.Gaps, "bitmap": &enb.Bitmap, "group-hopping": &enb.GroupHopping}
	for _, name := range c.Features {
		if features[name] == nil {
			return nil, suggest.Unknown("feature of NB-IoT", name, slices.Sorted(maps.Keys(features)))
		}
		*features[name] = true
	}
	if c.T3412 != 0 || c.PowerSaving {
		enb.Core.T3412, enb.Inactivity = int((c.T3412+time.Millisecond-1)/time.Millisecond), inactivity
	}
	var errs [3]error
	full.Link.Model, full.Link.Doppler, errs[0] = channel.ParseModel(c.Channel)
	full.Link.Correlation, errs[1] = channel.ParseCorrelation(c.Correlation)
	enb.Core.Subscribers, errs[2] = coreSubscribers(c.Subscribers)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	if enb.Core.Subscribers == nil {
		enb.Core.Subscribers = simcell.Subscribers(c.UEs)
	}
	cell, err := simcell.NewNBIoT(full)
	if err == nil {
		cell.ENB.Faults = nbenb.Faults(c.Faults)
	}
	return cell, err
}
