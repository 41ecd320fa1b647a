package slsch

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

func TestEverySizeOfPDURoundTrips(t *testing.T) {
	for _, h := range []Header{{V2X, 0x123456, 0xABCDEF}, {Groupcast, 1, 0x010203}} {
		for size := 9; size < 150; size++ {
			for length := 1; length <= h.Room(size); length++ {
				pdu, sdu := bytes.Repeat([]byte{0xFF}, size), SDU{3, bytes.Repeat([]byte{7}, length)}
				h.Build(pdu, sdu)
				header, sdus, err := Parse(pdu, h.Destination, nil)
				if err != nil || header != h || len(sdus) != 1 || sdus[0].LCID != 3 || !bytes.Equal(sdus[0].Data, sdu.Data) {
					t.Fatal(size, length, header, sdus, err)
				}
			}
		}
	}
}

func TestAPDUOfTwoChannels(t *testing.T) {
	pdu, _ := hex.DecodeString("20000102030421020aaabbcc")
	header, sdus, err := Parse(pdu, 5, nil)
	require.NoError(t, err)
	assert.Equal(t, Header{Unicast, 0x000102, 0x030405}, header)
	assert.Equal(t, []SDU{{1, []byte{0xAA, 0xBB}}, {10, []byte{0xCC}}}, sdus)
}

func checkParse(t *testing.T, pdu []byte) {
	_, sdus, err := Parse(pdu, 0, nil)
	total := 0
	for _, sdu := range sdus {
		total += len(sdu.Data)
	}
	require.True(t, total <= len(pdu) && len(sdus) <= MaxSDUs && (err == nil || len(sdus) == 0))
}

func TestAnyPDUIsSafe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20000 {
		pdu := make([]byte, random.IntN(60))
		for i := range pdu {
			pdu[i] = byte(random.Uint32()) & []byte{0xFF, 0x33, 0x21}[random.IntN(3)]
		}
		checkParse(t, pdu)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x30\x00\x00\x01\xff\xff\xff\x21\x01\x1f\x07"))
	f.Fuzz(checkParse)
}

var (
	pool    = sidelink.NewV2XSubframes("11111111111111111111", 0)
	carrier = sidelink.Carrier{PRB: 25, Mode: 4}.WithDefaults()
)

func TestSensingAvoidsWhatIsReservedUnheardOrLoud(t *testing.T) {
	s := NewSensing(pool, 2)
	for k := 1000; k < 2000; k++ {
		s.Monitored(k, []float32{float32(1 + k%100), float32(101 + k%100)})
	}
	s.Transmitted(1905)
	s.Heard(1906, Reservation{SCI: sidelink.SCI{Reservation: 1, Gap: 2}, Length: 1, RSRP: 9})
	s.Heard(1809, Reservation{SCI: sidelink.SCI{Reservation: 2}, Length: 1, RSRP: 9})
	s.Heard(1910, Reservation{SCI: sidelink.SCI{Reservation: 1}, Length: 1, RSRP: 0.5}) // too weak to count
	s.Heard(1911, Reservation{Length: 1, RSRP: 9})                                      // reserves nothing
	s.Heard(1912, Reservation{SCI: sidelink.SCI{Reservation: 3}, Length: 1, RSRP: 9})   // meets the UE's third period
	s.Heard(1993, Reservation{SCI: sidelink.SCI{Reservation: 12}, Length: 1, RSRP: 9})  // every 20 ms
	r := Request{Now: 2000, First: 2004, Last: 2053, Length: 1, Period: 100, Count: 50, Allowed: []int{100}, Threshold: 1}
	var want []Resource
	for y := 2004; len(want) < 20; y++ {
		if !slices.Contains([]int{2005, 2006, 2008, 2009, 2012, 2013, 2033}, y) {
			want = append(want, Resource{y, 0})
		}
	}
	assert.Equal(t, want, s.Candidates(&r))
}

func TestTheThresholdRisesUntilAFifthIsLeft(t *testing.T) {
	s := NewSensing(pool, 1)
	for k := 1900; k < 2000; k++ {
		s.Monitored(k, []float32{1})
		s.Heard(k, Reservation{SCI: sidelink.SCI{Reservation: 1}, Length: 1, RSRP: float64(2000 - k)})
	}
	// 32 is the first of 1, 2, 4, ... to admit 20 of the 100.
	assert.Len(t, s.Candidates(&Request{Now: 2000, First: 2000, Last: 2099, Length: 1, Period: 100, Count: 50, Threshold: 1}), 31)
}

// endless always has so many bytes.
type endless int

func (e endless) Buffered() int          { return int(e) }
func (e endless) ReadPDU(dst []byte) int { return min(int(e), len(dst)) }

func TestMode4KeepsItsWord(t *testing.T) {
	for _, period := range []int{20, 50, 100, 300} {
		s := NewMode4(Config{Carrier: carrier, Header: Header{Version: V2X}, Channel: endless(80), MCS: 8, Random: rand.New(rand.NewPCG(1, 2))}, pool, period)
		promised, run, shortest := map[Resource]int{}, 0, 1000
		for tti := lte.TTI(9000); tti < 9000+300*lte.TTI(period); tti++ {
			sent := s.Transmission(tti)
			k, exact := pool.Logical(tti)
			if sent == nil {
				continue
			}
			require.True(t, exact)
			require.Equal(t, 2, sent.Allocation.Subchannels)
			here := Resource{k, sent.PRB / 5}
			_, announced := promised[here]
			require.True(t, announced || sent.Count == 0 && run == 0)
			delete(promised, here)
			if sent.Count == 1 {
				continue
			}
			run++
			if sent.SCI.Gap > 0 {
				promised[Resource{k + sent.SCI.Gap, sent.Allocation.Other}] = k
			}
			if sent.SCI.Reservation == 0 {
				shortest, run = min(shortest, run), 0
			} else {
				promised[Resource{k + sent.SCI.ReservationPeriod(), here.Subchannel}] = k
			}
		}
		assert.LessOrEqual(t, len(promised), 2, "all that was reserved has been used")
		assert.GreaterOrEqual(t, shortest, 5*max(100/period, 1))
		assert.Greater(t, s.Selections, 2)
	}
}

func TestMode3FollowsItsGrants(t *testing.T) {
	s := NewMode3(Config{Carrier: carrier, Header: Header{Version: V2X}, Channel: endless(20), MCS: 8, Random: rand.New(rand.NewPCG(1, 2))}, pool, 20)
	grants := map[lte.TTI]sidelink.DCI{
		10: {Subchannel: 1, RIV: 3, Gap: 2}, 30: {Persistent: true, IsActivation: 1, Subchannel: 4}, 80: {Persistent: true}, 156: {Subchannel: 2},
	}
	var sent [][2]int
	for n := range lte.TTI(200) {
		if d, ok := grants[n]; ok {
			bits := make([]byte, carrier.DCIBits(25))
			carrier.PackDCI(bits, d)
			require.NoError(t, s.Grant(carrier.ParseDCI(bits, d.Persistent), n))
		}
		if x := s.Transmission(n + lte.ReplyDelay); x != nil {
			sent = append(sent, [2]int{int(n) + lte.ReplyDelay, x.PRB})
		}
	}
	// Subframe 160 is for synchronisation.
	assert.Equal(t, [][2]int{{14, 5}, {16, 15}, {34, 20}, {54, 20}, {74, 20}, {161, 10}}, sent)
}

func checkGrant(t *testing.T, payload uint64) {
	var bits []byte
	for i := range 32 {
		bits = append(bits, byte(payload>>i&1))
	}
	config := Config{Carrier: carrier, Header: Header{Version: V2X}, Channel: endless(20), MCS: 8, Random: rand.New(rand.NewPCG(1, 2))}
	var s Scheduled = NewMode3(config, pool, 20)
	if payload>>32&1 == 1 {
		config.Carrier = sidelink.Carrier{PRB: 25, Mode: 1}
		s = NewMode1(config, sidelink.NewCommPool(25, 40, sidelink.Resources{PRBs: 4, End: 24, Bitmap: "0111"}, nil, sidelink.Hopping{Subbands: 2}))
	}
	_ = s.Grant(config.Carrier.ParseDCI(bits, payload>>33&1 == 1), 30)
	for tti := lte.TTI(34); tti < 80; tti++ {
		if x := s.Transmission(tti); x != nil {
			require.True(t, x.PRB < 25 && x.Allocation.First >= 0 && x.Allocation.First+x.Allocation.PRBs <= 25 && 8*len(x.TB) == x.Allocation.Size)
		}
	}
}

func TestAnyGrantIsSafe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 2000 {
		checkGrant(t, random.Uint64()&^uint64(i%2*7))
	}
}

func FuzzGrant(f *testing.F) {
	f.Add(uint64(0x100000000))
	f.Fuzz(checkGrant)
}
