package mac

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// upPTSRig is connected, and about to receive a subframe.
func upPTSRig(t *testing.T, assignment, subframe int) *rig {
	b := newRig(t).connect()
	b.Cell.Duplex, b.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 5, SSP10: true}
	b.ConfigureTiming(lte.TimingConfig{UpPTS: lte.UpPTS{Symbols: 5}})
	for range 30 + (subframe+9-b.now.Subframe())%10 {
		b.step()
	}
	return b
}

// follow gives a grant, and then only NACKs. It returns when the TBs are sent and answered, counted from the grant.
func (b *rig) follow(g lte.Grant, subframes int) (sent, answered []int) {
	start, up := b.now+1, new(lte.UplinkSubframe)
	note := func() {
		if p := up.PUSCH; p != nil {
			sent = append(sent, int(up.TTI-start))
			assert.Len(b.t, p.Data, map[bool]int{false: 32, true: 9}[up.TTI%5 == 1])
		}
	}
	g.RNTI, g.Length, g.Bits, g.UpPTSBits = testRNTI, 1, 256, 72
	for i := range subframes {
		b.Tick(b.now + 1)
		for range b.answerPHICH(false) {
			answered = append(answered, i)
		}
		if up.AwaitsPHICH {
			b.AfterPHICH()
			note()
		}
		if i == 0 {
			b.Grant(g)
		}
		up = b.Uplink()
		note()
	}
	return sent, answered
}

func TestHARQInUpPTSFollowsTheTables(t *testing.T) {
	// TS 36.213 Tables 8-2g, 9.1.2-3 and 8-1a.
	grants := []string{"45---45---", "66--466--4", "-5-4--5-4-", "4------444", "-------444", "-------44-", "77---77--5"}
	phichs := []string{"-5476-5476", "-546--546-", "-76---76--", "-7666-----", "-766------", "-76-------", "-4466-447-"}
	counts := []int{9, 6, 4, 4, 3, 2, 8}
	for assignment, row := range grants {
		processes := map[int]bool{}
		for n, k := range row {
			for index, delay := range map[int]int{0b10: int(k - '0'), 0b01: map[int]int{0: 7, 6: 6}[assignment]} {
				if delay == 0 {
					continue
				}
				b, name := upPTSRig(t, assignment, n), fmt.Sprint(assignment, n, index)
				sent, answered := b.follow(lte.Grant{DAI: index, UplinkIndex: uint8(index)}, 30)
				if k == '-' || index == 0b01 && n == 9 {
					assert.Empty(t, sent, name)
					assert.Equal(t, []error{ErrGrantSubframe}, b.dropped, name)
					continue
				}
				require.Greater(t, len(sent), 1, name)
				assert.Equal(t, []int{delay, delay + int(phichs[assignment][(n+delay)%10]-'0')}, []int{sent[0], answered[0]}, name)
				if (n+delay)%5 == 1 { // Table 8-2h, and the text for configurations 0 and 6
					assert.Equal(t, []int{delay, delay + 10, delay + 20}, sent[:3], name)
				}
				for frame := range 7 {
					processes[b.uplinkFrame(&b.servingCell).UplinkProcess(lte.TTI(10*frame+n+delay))] = true
				}
			}
		}
		assert.Len(t, processes, counts[assignment])
	}
}

func TestOneGrantSizesUpPTSAndAWholeSubframe(t *testing.T) {
	sent, _ := upPTSRig(t, 6, 0).follow(lte.Grant{UplinkIndex: 0b11}, 5)
	assert.Equal(t, []int{6, 7}, sent)
	sent, _ = upPTSRig(t, 0, 1).follow(lte.Grant{DAI: 0b11}, 5)
	assert.Equal(t, []int{5, 7}, sent)
}

func TestATBInUpPTSEndsAfterItsLastTransmission(t *testing.T) {
	b := upPTSRig(t, 2, 1)
	sent, _ := b.follow(lte.Grant{}, 100)
	assert.Len(t, sent, b.config.MaxTransmissions)
}

func TestCSIIsNotAskedForInUpPTS(t *testing.T) {
	b := upPTSRig(t, 1, 0)
	sent, _ := b.follow(lte.Grant{CSIRequest: true}, 10)
	assert.Empty(t, sent)
	assert.Equal(t, []error{ErrGrantCSI}, b.dropped)
}
