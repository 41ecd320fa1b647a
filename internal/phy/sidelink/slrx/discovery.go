package slrx

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

const (
	// discoveryMemory is for how many subframes a transmission of the PSDCH may be followed by the next of its TB.
	discoveryMemory = 16
	maxPSDCHBits    = 12 * 2 * lte.SubcarriersPerRB * 2
)

// Discovery is a message of the PSDCH.
type Discovery struct {
	PRB  int
	Data [sidelink.DiscoverySize / 8]byte
	Quality
}

// attempt is a transmission of the PSDCH that was heard lately.
type attempt struct {
	until   int64
	decoded bool
	data    [sidelink.DiscoverySize / 8]byte
	soft    [maxPSDCHBits]llr.Bit
}

type discoveryState struct {
	discoveryBuffer *transport.SoftBuffer
	// attempts is a ring, of which attempted counts the entries ever made.
	attempts  [8]attempt
	attempted int
}

func (r *Receiver) receiveDiscovery(g *Grid) {
	for prb := 0; prb+2 <= r.carrier.PRB; prb++ {
		data, ok := r.decodePSDCH(g, prb, true)
		if !ok {
			continue
		}
		r.report.heard = true
		repeated := slices.ContainsFunc(r.attempts[:], func(a attempt) bool { return a.decoded && a.until > r.now && a.data == data })
		a := r.remember()
		a.decoded, a.data = true, data
		if !repeated {
			r.report.Discoveries = append(r.report.Discoveries, Discovery{PRB: prb, Data: data, Quality: r.Quality})
		}
	}
}

func (r *Receiver) remember() *attempt {
	a := &r.attempts[r.attempted%len(r.attempts)]
	a.until, a.decoded = r.now+discoveryMemory, false
	r.attempted++
	return a
}

// decodePSDCH tries a transmission alone as each of the four, and with combine also as the successor of the latest
// failures. No control channel says which it is.
func (r *Receiver) decodePSDCH(g *Grid, prb int, combine bool) (data [sidelink.DiscoverySize / 8]byte, ok bool) {
	const deviations, transmissions = 7, 4
	f := r.carrier.PSDCH(g.CP, prb)
	r.observe(g, &f)
	if !r.stands(r.coherence()[0], deviations) {
		return data, false
	}
	r.estimate(&f)
	soft := r.softBits(g, &f)
	var failures [transmissions - 1]*attempt
	earlier := failures[:0]
	for back := 1; combine && back <= min(r.attempted, len(r.attempts)) && len(earlier) < len(failures); back++ {
		a := &r.attempts[(r.attempted-back)%len(r.attempts)]
		if !a.decoded && a.until > r.now && a.until < r.now+discoveryMemory {
			earlier = append(earlier, a)
		}
	}
	for try := range transmissions + len(earlier) {
		transmission, joined := try, 0
		if try >= transmissions {
			transmission, joined = try-transmissions+1, try-transmissions+1
		}
		r.discoveryBuffer.Reset()
		for i, a := range earlier[:joined] {
			_ = r.discoveryBuffer.Add(a.soft[:len(soft)], f.Params(sidelink.DiscoverySize, transmission-1-i)) // the parameters are fixed
		}
		result, err := r.turbo.Decode(r.discoveryBuffer, soft, f.Params(sidelink.DiscoverySize, transmission), 0)
		if err == nil && result.OK {
			copy(data[:], result.Data)
			return data, true
		}
	}
	if combine {
		copy(r.remember().soft[:], soft)
	}
	return data, false
}
