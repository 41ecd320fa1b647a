package verdict

import (
	"slices"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// narrowbandWords turns what is said of LTE's access into NB-IoT's channels and remedies.
var narrowbandWords = strings.NewReplacer(
	", or give --sweep to try delays and gains in turn", "", " PUSCH", " NPUSCH", " PDSCH", " NPDSCH", "SIB2 has", "SIB2-NB has",
	"clear ac-BarringInfo in its SIB2", "clear ab-Enabled in its MIB-NB", "more users and PUCCH resources", "more users",
	"lower the eNB's MCS or let it follow the CQI", "lower the eNB's MCS or raise its repetitions",
	"but never started security", "but the core never started security", "for its data bearer", "for SRB1bis",
	noTunnel, "the core does not carry data over the control plane: enable control plane CIoT EPS optimisation in its MME",
)

// InNBIoT returns a verdict, which may be nil, as it reads for an NB-IoT UE.
func InNBIoT(f *event.Failure) *event.Failure {
	if f == nil {
		return nil
	}
	advice := slices.Clone(f.Advice)
	for i := range advice {
		advice[i] = narrowbandWords.Replace(advice[i])
	}
	return failure(f.Cause, narrowbandWords.Replace(f.Evidence), advice...)
}
