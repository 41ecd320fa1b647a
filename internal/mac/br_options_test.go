package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
)

// TS 36.213 7.3.1. Each case has the PDSCHs of four subframes: A decodes, N does not, and the DCI of - is missed.
func TestABundleOfHARQAcks(t *testing.T) {
	for pdschs, want := range map[string]bool{"AAAA": true, "AANA": false, "-AAA": false, "A-AA": false, "AAA-": true, "NAAA": false} {
		b := connectBR(t)
		var due lte.TTI
		last := 0
		for i, outcome := range pdschs {
			b.step(func() {
				if i == 0 {
					due = b.now + 11
				}
				b.tb = map[rune][]byte{'A': {0x1f}}[outcome]
				if outcome != '-' {
					last = i
					b.receive(&lte.Assignment{
						Identity: lte.Identity{RNTI: testRNTI}, Process: 6 + i, CCE: i, TBs: [2]lte.TransportBlock{{Enabled: true, Bits: 8, NDI: true}},
						BR: lte.Repetition{Mode: lte.ModeA, Count: 1, AckDelay: uint8(11 - i), Bundle: uint8(1 + i)},
					})
				}
			})
		}
		up := b.until(func(up *lte.UplinkSubframe) bool { return up.Acks[0].Assigned })
		assert.Equal(t, []any{due, want, last}, []any{up.TTI, up.Acks[0].OK[0], up.Acks[0].CCE}, pdschs)
	}
}

// TS 36.321 5.4.1 and 5.10.2.
func TestAConfiguredGrantWithRepetitions(t *testing.T) {
	const rnti, interval, processes = 0x777, 20, 3
	b := connectBR(t)
	b.ConfigureSPS(&lte.SPSConfig{RNTI: rnti, Uplink: lte.SPSUplink{Interval: interval, Processes: processes, ReleaseAfter: 4}})
	var first lte.TTI
	b.step(func() {
		first = b.now + 1 + 4
		b.Entity.Grant(lte.Grant{
			Identity: lte.Identity{RNTI: rnti, Kind: lte.KindSPS}, At: lte.Timing{Start: b.now, Repetitions: 1}, Length: 1, Bits: 256, Modulation: 2,
			BR: lte.Repetition{Mode: lte.ModeA, Count: 8},
		})
	})
	var sent []lte.Timing
	for range 10 * interval {
		if up := b.step(); up.PUSCH != nil {
			sent = append(sent, up.PUSCH.Sent)
			assert.Equal(t, (10*up.TTI.SFN()+up.TTI.Subframe())/interval%processes, up.PUSCH.Process)
		}
	}
	assert.Equal(t, []lte.Timing{{Start: first, Repetitions: 7}, {Start: first + 20, Repetitions: 7}, {Start: first + 40, Repetitions: 7}, {Start: first + 60, Repetitions: 7}}, sent)
}
