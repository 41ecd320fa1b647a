package uephy

import "math"

// SetLoss changes the loss of the UE's Path from the next subframe on. Its fading goes on.
func (u *UE) SetLoss(dB float64) {
	u.config.Path.Loss = dB
	switch {
	case !u.config.Path.attenuates():
		u.path, u.Downlink.Attenuation, u.CSI.Attenuation = nil, nil, nil
	case u.path == nil:
		u.attenuate()
	default:
		u.path.gain = math.Pow(10, -dB/10)
	}
	if u.Transmitter != nil {
		u.Transmitter.SetLoss(dB)
	}
}

func (u *UE) attenuate() {
	u.path = newDownlinkPath(u.cell, u.config.Path, u.config.Seed)
	u.Downlink.Attenuation, u.CSI.Attenuation = u.path.attenuation, u.path.factors
}
