package enb

import "math"

// shannonGap is how far a turbo-coded TB stays from capacity, in dB.
const shannonGap = 2.5

// efficiency returns the bits that a resource element of one layer carries at an SINR in dB.
func efficiency(sinr float64) float64 { return math.Log2(1 + math.Pow(10, (sinr-shannonGap)/10)) }

// average is a mean that forgets.
type average struct {
	value float64
	count int
}

func (a *average) add(x float64) {
	const memory = 16
	a.count = min(a.count+1, memory)
	a.value += (x - a.value) / float64(a.count)
}

// outerLoop corrects an estimate of the SINR until a tenth of the first transmissions fail.
type outerLoop struct {
	offset float64
	// failed ends the fast climb from the first guess.
	failed bool
}

// update takes the outcome of a TB that stands for a share of one observation. highest says that it could not have been larger.
func (l *outerLoop) update(ok, highest bool, share float64) {
	const step, target, limit = 0.5, 0.1, 40
	switch {
	case !ok:
		l.offset, l.failed = max(l.offset-step*share, -limit), true
	case highest:
	case l.failed:
		l.offset = min(l.offset+step*share*target/(1-target), limit)
	default:
		l.offset = min(l.offset+step*share, limit)
	}
}

// dlLinkAdaptation gives a UE's downlink its MCS and aggregation level.
type dlLinkAdaptation struct {
	csi  channelState
	loop outerLoop
	// pdcchMargin, in dB, rises while more than 2 % of the assignments are answered by DTX.
	pdcchMargin float64
	// pdcchsHeard counts the assignments that were answered before the first DTX, which makes it negative for good.
	pdcchsHeard int
}

// sinr returns that of a codeword's layers in dB.
func (l *dlLinkAdaptation) sinr(codeword int) float64 {
	const firstGuess = 5
	if l.csi.latest.Rank == 0 {
		return firstGuess + l.loop.offset
	}
	return l.csi.sinrs[min(codeword, l.csi.latest.Rank-1)] + l.loop.offset
}

func (l *dlLinkAdaptation) aggregationLevel() int {
	// Until there is a CQI, a few PDCCHs that were all heard stand for a good channel: CCEs bound the rate of attaches.
	const enough = 2
	switch sinr := l.sinr(0) - l.pdcchMargin; {
	case sinr > 7, l.csi.latest.Rank == 0 && l.pdcchsHeard >= enough && l.loop.offset >= 0:
		return 2
	case sinr > 1:
		return 4
	}
	return 8
}

func (l *dlLinkAdaptation) takePDCCHOutcome(dtx bool) {
	const step, target, limit = 1, 0.02, 20
	if dtx {
		l.pdcchMargin, l.pdcchsHeard = min(l.pdcchMargin+step, limit), math.MinInt
	} else {
		l.pdcchMargin = max(l.pdcchMargin-step*target/(1-target), 0)
		l.pdcchsHeard++
	}
}

// ulLinkAdaptation gives a UE's grants their MCS.
type ulLinkAdaptation struct {
	// snr is that of a subcarrier of PUSCH in dB, and plainSNR the same without Δ_TF.
	snr, plainSNR average
	loop          outerLoop
	// poweredPRBs is how many the UE has the power for, by its latest PHR, or 0 before the first.
	poweredPRBs int
	// precoding is nil in uplink transmission mode 1.
	precoding *ulPrecoding
}

func (l *ulLinkAdaptation) takeSNR(snr, deltaTF float64) {
	l.snr.add(snr)
	l.plainSNR.add(snr - deltaTF)
}

// takeHeadroom takes a PHR in dB that came on so many PRBs.
func (l *ulLinkAdaptation) takeHeadroom(headroom float64, prbs int) {
	l.poweredPRBs = max(int(float64(prbs)*math.Pow(10, (headroom+1)/10)), narrowestGrant)
}
