package slue

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/mac/slsch"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
)

// Settings describes a UE that transmits.
type Settings struct {
	Carrier sidelink.Carrier
	CP      phy.CyclicPrefix
	// ID is the Source Layer-2 ID.
	ID, MCS int
	// Bitmap and Reservation, an interval in ms, are for mode 4.
	Bitmap      sidelink.Bitmap
	Reservation int
	// Hopping and Announce, a discovery message, are for mode 2.
	Hopping  bool
	Announce []byte
	// Leads makes the UE the synchronisation reference at once, without a search for another.
	Leads      bool
	Seed       uint64
	Ping, Load traffic.Flow
}

// Address returns the link-local address of a UE.
func Address(id int) netip.Addr { return netip.AddrFrom4([4]byte{169, 254, byte(id >> 8), byte(id)}) }

func (s *Settings) check() error {
	v2x := s.Carrier.Mode.V2X()
	switch {
	case s.Carrier.Mode.Scheduled() && (s.Hopping || s.Bitmap != ""):
		return fmt.Errorf("in sidelink mode %d the cell chooses the resources, so hopping and a subframe bitmap are not supported", s.Carrier.Mode)
	case v2x && (s.CP == phy.ExtendedCP || s.Hopping || len(s.Announce) > 0):
		return errors.New("the extended cyclic prefix, hopping and discovery belong to sidelink modes 1 and 2")
	case !v2x && (s.Bitmap != "" || s.Reservation != 0):
		return errors.New("the subframe bitmap and the reservation interval belong to sidelink modes 3 and 4")
	case len(s.Announce) > sidelink.DiscoverySize/8:
		return fmt.Errorf("a discovery message has at most %d bytes, not %d", sidelink.DiscoverySize/8, len(s.Announce))
	case s.Bitmap != "" && (!slices.Contains([]int{10, 16, 20, 30, 40, 50, 60, 100}, len(s.Bitmap)) || strings.Trim(string(s.Bitmap), "01") != "" || !strings.Contains(string(s.Bitmap), "1")):
		return fmt.Errorf("the subframe bitmap %.110q is not 10, 16, 20, 30, 40, 50, 60 or 100 times 0 or 1, with at least one 1", s.Bitmap)
	case sidelink.ReservationField(s.Reservation) < 0:
		return fmt.Errorf("a reservation interval of %d ms does not exist: choose 20, 50, or a multiple of 100 up to 1000", s.Reservation)
	case s.Ping.To.Is6() || s.Load.To.Is6():
		return errors.New("IPv6 traffic is not supported on the sidelink: a UE's address is in 169.254.0.0/16")
	}
	return cmp.Or(suggest.Within("the sidelink's Layer-2 ID", s.ID, 1, slsch.Broadcast-1), suggest.Within("the sidelink's MCS", s.MCS, 0, s.highestMCS()), s.Ping.Check(), s.Load.Check())
}

// highestMCS keeps the code rate of a first transmission below 1, with the guard period punctured.
func (s *Settings) highestMCS() int {
	if s.Carrier.Mode.V2X() {
		return 20
	}
	return 28
}

// The preconfiguration (TS 36.331 9.3) that Settings leaves open. Synchronisation has offset 0 in its period. In modes 1
// and 2 the next two subframes are for discovery, seven for the PSCCH, and the rest for the PSSCH.
const (
	scPeriod, dataOffset                     = 40, 10
	controlBitmap            sidelink.Bitmap = "0001111111000000000000000000000000000000"
	discoveryBitmap          sidelink.Bitmap = "0110000000000000000000000000000000000000"
	everySubframe            sidelink.Bitmap = "11111111111111111111"
	discoveryPeriod                          = 320
	discoveryRepetitions                     = 4
	discoveryTransmissions                   = 2
	defaultReservation, noID                 = 100, 510
)

func wholeCarrier(prb, offset int, bitmap sidelink.Bitmap) sidelink.Resources {
	return sidelink.Resources{PRBs: (prb + 1) / 2, End: prb - 1, Offset: offset, Bitmap: bitmap}
}

func (s *Settings) commPool() *sidelink.CommPool {
	prb := s.Carrier.PRB
	data := new(wholeCarrier(prb, dataOffset, everySubframe))
	if s.Carrier.Mode.Scheduled() {
		data = nil
	}
	return sidelink.NewCommPool(prb, scPeriod, wholeCarrier(prb, 0, controlBitmap), data, sidelink.Hopping{Parameter: noID, Subbands: 2})
}

func (s *Settings) discoveryPool() *sidelink.DiscoveryPool {
	return sidelink.NewDiscoveryPool(s.Carrier.PRB, discoveryPeriod, discoveryRepetitions, discoveryTransmissions, wholeCarrier(s.Carrier.PRB, 0, discoveryBitmap))
}

func (s *Settings) v2xPool() *sidelink.V2XSubframes {
	return sidelink.NewV2XSubframes(cmp.Or(s.Bitmap, everySubframe), 0)
}
