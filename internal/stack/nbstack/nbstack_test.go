package nbstack

import (
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt/event"
)

// rig is both neighbours of a stack.
type rig struct {
	*Stack
	failures []stack.Failure
}

func (*rig) Reset()                       {}
func (*rig) Configure(nbconfig.Dedicated) {}
func (*rig) Sending() bool                { return false }
func (*rig) Packet([]byte)                {}
func (*rig) Reached(stack.Stage)          {}
func (*rig) Message(bool, string)         {}
func (*rig) Note(string)                  {}
func (r *rig) Failed(f stack.Failure)     { r.failures = append(r.failures, f) }

func testCell() *nbrrc.Serving {
	return &nbrrc.Serving{T300: 2500, Access: rrc.Access{Band: 8, PLMNs: []rrc.PLMN{{MCC: "001", MNC: "01"}}}}
}

func newRig(tb testing.TB, serving *nbrrc.Serving) *rig {
	key, _ := security.ParseKey(strings.Repeat("1", 32))
	r := new(rig)
	var err error
	r.Stack, err = New(Config{Config: stack.Config{Subscriber: nas.Config{IMSI: "001010000000007", Credentials: security.Credentials{K: key, OPc: key}}}}, r, r)
	require.NoError(tb, err)
	r.Camp(serving, serving.Barring != nil)
	r.run(2)
	return r
}

func (r *rig) run(subframes int) {
	for range subframes {
		r.Tick()
	}
}

func (r *rig) setUp(physical nbmsg.PhysicalConfigDedicatedNBR13) {
	ies := &nbmsg.RRCConnectionSetupNBR13IEs{}
	ies.RadioResourceConfigDedicatedR13.PhysicalConfigDedicatedR13 = &physical
	setup := &nbmsg.RRCConnectionSetupNB{}
	setup.CriticalExtensions.C1 = &nbmsg.RRCConnectionSetupNBCriticalExtensionsC1{RrcConnectionSetupR13: ies}
	r.Deliver(0, encode(&nbmsg.DLCCCHMessageNB{Message: nbmsg.DLCCCHMessageTypeNB{C1: &nbmsg.DLCCCHMessageTypeNBC1{RrcConnectionSetupR13: setup}}}))
	r.run(1)
}

func TestTheRequestFillsMsg3(t *testing.T) {
	assert.Equal(t, 9, newRig(t, testCell()).Pending(0))
}

func TestWhatIsNotSupportedIsNamed(t *testing.T) {
	for want, physical := range map[string]nbmsg.PhysicalConfigDedicatedNBR13{
		"non-anchor carrier":        {CarrierConfigDedicatedR13: &nbmsg.CarrierConfigDedicatedNBR13{}},
		"category NB1":              {TwoHARQProcessesConfigR14: "true"},
		"interferenceRandomisation": {InterferenceRandomisationConfigR14: "true"},
		"no period of 4 subframes":  {NpdcchConfigDedicatedR13: &nbmsg.NPDCCHConfigDedicatedNBR13{NpdcchNumRepetitionsR13: "r1", NpdcchStartSFUSSR13: "v2", NpdcchOffsetUSSR13: "zero"}},
	} {
		r := newRig(t, testCell())
		r.setUp(physical)
		require.Len(t, r.failures, 1, want)
		assert.True(t, r.failures[0].Final)
		assert.ErrorContains(t, r.failures[0].Err, want)
	}
}

func TestThreeAttemptsEndInAVerdict(t *testing.T) {
	barred := testCell()
	barred.Barring = &nbmsg.SystemInformationBlockType14NBR13AbParamR13{AbCommonR13: &nbmsg.ABConfigNBR13{AbBarringBitmapR13: "0000000100"}}
	for cause, serving := range map[event.Cause]*nbrrc.Serving{event.CauseRRCTimeout: testCell(), event.CauseAccessBarred: barred} {
		r := newRig(t, serving)
		r.run(8000)
		require.Len(t, r.failures, 3)
		assert.Equal(t, cause, r.failures[2].Cause)
		assert.True(t, r.failures[2].Final)
	}
}

func TestT310EndsAConnection(t *testing.T) {
	serving := testCell()
	serving.Link = nbrrc.LinkTimers{T310: 200, N310: 3, N311: 2}
	for indications, fails := range map[string]bool{"--": false, "--+--": false, "---": true, "---+": true, "---+-+": true, "---++": false} {
		r := newRig(t, serving)
		r.setUp(nbmsg.PhysicalConfigDedicatedNBR13{})
		for _, sign := range indications {
			r.Synchronised(sign == '+')
		}
		r.run(199)
		require.Empty(t, r.failures, indications)
		r.run(1)
		require.Equal(t, fails, len(r.failures) > 0, indications)
		if fails {
			assert.Equal(t, event.CauseRadioLinkFailure, r.failures[0].Cause)
		}
	}
}

// TestPagingOccasions holds the closed form against TS 36.304 7.1 and 7.2, worked by hand.
func TestPagingOccasions(t *testing.T) {
	for _, c := range []struct {
		paging nbrrc.Paging
		id     int
		first  lte.TTI
	}{{nbrrc.Paging{Cycle: 256, Occasions: 16}, 4001, 169}, {nbrrc.Paging{Cycle: 128, Occasions: 512}, 300, 445}, {nbrrc.Paging{Cycle: 1024, Occasions: 2048}, 1023, 10234}} {
		var occasions []lte.TTI
		for now := range lte.TTI(lte.SFNPeriod) {
			if c.paging.Occasion(new(nbiot.Cell), now, c.id, rrc.EDRX{}) {
				occasions = append(occasions, now)
			}
		}
		assert.Len(t, occasions, 1024/c.paging.Cycle)
		assert.Equal(t, c.first, slices.Min(occasions))
	}
}

// receiveEverywhere offers some bytes as each kind of message.
func receiveEverywhere(tb testing.TB, data []byte) {
	serving, cell := testCell(), nbiot.Cell{Ports: 1}
	if _, err := serving.Receive(&cell, 0, 1, data); err == nil {
		require.NoError(tb, cell.Check())
		serving.Paging.Occasion(&cell, 9, 0, rrc.EDRX{})
	}
	r := newRig(tb, serving)
	r.Deliver(0, data)
	r.run(1)
	r = newRig(tb, testCell())
	r.setUp(nbmsg.PhysicalConfigDedicatedNBR13{})
	r.Deliver(nbconfig.SRB1bis, data)
	r.Deliver(nbconfig.SRB1bis, append([]byte{0xa0, 0}, data...))
	r.run(2)
	r.Paging(data)
}

func TestRandomMessages(t *testing.T) {
	random, valid := rand.New(rand.NewPCG(13, 14)), 0
	for range 600 {
		data := make([]byte, 80)
		for i := range data {
			data[i] = byte(random.Uint32() & random.Uint32())
		}
		if _, err := uper.Decode[nbmsg.BCCHDLSCHMessageNB](data); err == nil {
			valid++
		}
		receiveEverywhere(t, data)
	}
	assert.Greater(t, valid, 20)
}

func FuzzMessages(f *testing.F) {
	for _, seed := range []string{"3013f0", "0000030761", "2400"} {
		data, _ := hex.DecodeString(seed)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { receiveEverywhere(t, data) })
}
