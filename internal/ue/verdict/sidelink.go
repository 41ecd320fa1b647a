package verdict

import (
	"fmt"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/rt/event"
)

func sidelinkFlags(g slrx.Guess) string {
	c, s := g.Carrier, g.Carrier.Subchannels
	text := fmt.Sprintf("--sidelink-mode %d", c.Mode)
	if g.PRB {
		text = fmt.Sprintf("--prb %d %s", c.PRB, text)
	}
	if g.Pool {
		text += fmt.Sprintf(" --subchannel-size %d --subchannels %d", s.Size, s.Count)
	}
	if s.Start > 0 {
		text += fmt.Sprintf(" --subchannel-start %d", s.Start)
	}
	return text
}

func describeSidelink(c sidelink.Carrier) string {
	text := fmt.Sprintf("mode %d on %d PRB", c.Mode, c.PRB)
	if s := c.Subchannels; s.Count > 0 {
		text += fmt.Sprintf(" with %d subchannels of %d PRB", s.Count, s.Size)
	}
	return text
}

// IsSidelink explains a search for a cell in samples that hold a sidelink.
func IsSidelink(g slrx.Guess) *event.Failure {
	return failure(event.CauseWrongRAT, "there is no cell, but a sidelink transmission decodes", "give --rat sidelink "+sidelinkFlags(g))
}

// IsLTE explains a search for a sidelink in samples that hold a cell.
func IsLTE(pci int) *event.Failure {
	return failure(event.CauseWrongRAT, fmt.Sprintf("there is no sidelink, but the downlink of an LTE cell with PCI %d", pci), "give --rat lte, or leave --rat out")
}

// SwappedSidelink explains a sidelink that decodes only in the mirrored spectrum.
func SwappedSidelink() *event.Failure {
	return failure(event.CauseIQSwapped, "a sidelink transmission decodes with I and Q exchanged", "add --swap-iq, or leave it out if it was given")
}

// WrongPool explains a sidelink that decodes under another description. It returns nil if the guess says nothing new.
func WrongPool(given sidelink.Carrier, g slrx.Guess, heardSCI bool) *event.Failure {
	sameKind, advice := g.Carrier.Mode.V2X() == given.Mode.V2X(), "give "+sidelinkFlags(g)
	var evidence string
	switch {
	case !sameKind:
		evidence = fmt.Sprintf("the signal is of mode %d or %d", g.Carrier.Mode-1, g.Carrier.Mode)
	case g.Pool && (g.Carrier.PRB != given.PRB || g.Carrier.Subchannels != given.Subchannels):
		evidence = "a TB decodes as " + describeSidelink(g.Carrier)
	case g.PRB && g.Carrier.PRB != given.PRB:
		evidence = fmt.Sprintf("the signal is of a carrier of %d PRB", g.Carrier.PRB)
	case !g.PRB && !heardSCI && given.Mode.V2X():
		evidence, advice = "an SCI decodes outside that pool", "check --prb, --subchannel-size, --subchannels, --subchannel-start and --pscch-start"
	default:
		return nil
	}
	return failure(event.CauseWrongPool, fmt.Sprintf("no TB decoded as %s, but %s", describeSidelink(given), evidence), advice)
}

// NoSidelink explains a search that found no sidelink channel.
func NoSidelink(given sidelink.Carrier, s Search) *event.Failure {
	if s.Seconds == 0 {
		return failure(event.CauseUnreadable, s.Radio.Name+" is empty: it gave no samples", "check the command that wrote it, and --skip-bytes")
	}
	return failure(event.CauseNoCell, fmt.Sprintf("no PSBCH, PSCCH or PSDCH of %s decoded in %.3g s at %s", describeSidelink(given), s.Seconds, units.FormatRate(s.Radio.Rate)),
		"no sidelink UE transmits "+place(s.Radio)+": check --freq, and that one is sending", "the signal is too weak, or --rate or --format is wrong",
		"the carrier is too far from the centre: raise --max-offset")
}

// NoSidelinkTB explains a run that was to decode a TB and did not.
func NoSidelinkTB(scis int64) *event.Failure {
	return failure(event.CauseNoData, fmt.Sprintf("the sidelink's timing was found, with %d SCIs, but no TB decoded", scis), "the signal is too weak for its MCS, or the input too short")
}

// NoSidelinkAnswer explains pings that no other UE answered.
func NoSidelinkAnswer(pings int, counts *event.Counts) *event.Failure {
	evidence := fmt.Sprintf("none of %d pings on the sidelink was answered", pings)
	switch {
	case counts.SCIs == 0:
		return failure(event.CauseNoData, evidence+", and no other UE's SCI was heard",
			"no UE has that address: it is 169.254.0.0 plus the low 16 bits of its --sidelink-id",
			"the other UE does not hear this one: check --freq, the gains and --tx-delay, and that both have one mode and pool")
	case counts.SidelinkTBs == 0:
		return failure(event.CauseNoData, fmt.Sprintf("%s; %d SCIs were heard, and none of their TBs decoded", evidence, counts.SCIs),
			"the two UEs differ in their pools, or the signal is too weak for --mcs")
	}
	return failure(event.CauseNoData, evidence+", though other UEs' TBs decoded", "check the address, and that the other UE hears this one")
}

// NoSidelinkGrant explains a UE of mode 1 or 3 that never could send.
func NoSidelinkGrant() *event.Failure {
	return failure(event.CauseNoData, "the cell was found, but no DCI of format 5 or 5A for this UE decoded", "the run is too short, or the downlink too weak")
}
