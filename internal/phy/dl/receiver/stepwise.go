package receiver

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// SoftBits demodulates an assignment of the present subframe, and changes nothing that Decode depends on.
// The result, by codeword, lasts until the next demodulation.
func (u *User) SoftBits(a *lte.Assignment) ([lte.MaxCodewords][]llr.Bit, error) {
	history := u.history
	defer func() { u.history = history }()
	return u.demodulate(a)
}

// DecodeSoftBits decodes one transmission of a TB without touching its HARQ process. It returns nil if the CRC fails.
func (u *User) DecodeSoftBits(a *lte.Assignment, tb int, llrs []llr.Bit) []byte {
	var trial softBuffers
	defer trial.release()
	return slices.Clone(u.combine(&trial, a.Identity, tb, llrs, codingOf(a, tb, len(llrs)), u.config.TransmissionMode))
}

var schemeNames = [...]string{
	lte.SinglePort: "single-port", lte.TransmitDiversity: "diversity", lte.LargeDelayCDD: "cdd", lte.ClosedLoop: "closed-loop", lte.Beamformed: "ue-specific",
}

// SchemeName returns what the trace and the library call a transmission scheme.
func SchemeName(s lte.Scheme) string { return schemeNames[s] }
