package ue

// Radio link monitoring (TS 36.213 4.2.1, TS 36.133 7.6). The thresholds are SNRs
// summed over the antennas, in dB, near which a PDCCH of eight CCEs is missed one
// time in ten, and one of four CCEs one time in fifty, in fading.
const (
	outOfSyncBelow, outOfSyncFrames = -6, 20
	inSyncAbove, inSyncFrames       = -2, 10
	// Each frame counts for no more than this far from the thresholds, so that neither a short gap nor a strong past decides.
	monitorMargin = 6
)

// linkMonitor turns each frame's SNR into in-sync and out-of-sync indications.
type linkMonitor struct {
	snr    [outOfSyncFrames]float64
	frames int
}

// frame returns no indication while the quality lies between the thresholds.
func (m *linkMonitor) frame(snr float64) (inSync, certain bool) {
	m.snr[m.frames%len(m.snr)] = min(max(snr, outOfSyncBelow-monitorMargin), inSyncAbove+monitorMargin)
	m.frames++
	switch {
	case m.mean(inSyncFrames) > inSyncAbove:
		return true, true
	case m.frames >= outOfSyncFrames && m.mean(outOfSyncFrames) < outOfSyncBelow:
		return false, true
	}
	return false, false
}

func (m *linkMonitor) mean(frames int) (sum float64) {
	frames = min(frames, m.frames)
	for i := range frames {
		sum += m.snr[(m.frames-1-i)%len(m.snr)]
	}
	return sum / float64(frames)
}
