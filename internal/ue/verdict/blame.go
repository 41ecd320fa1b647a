package verdict

import (
	"slices"

	"github.com/lteue/lteue/rt/event"
)

// symptoms are the causes that say where a link stopped, and not why.
var symptoms = []event.Cause{event.CauseNoSI, event.CauseNoRAR, event.CauseNoMsg4, event.CauseNoPUCCH, event.CauseNoAnswer, event.CauseNoData, event.CauseLinkLost, event.CauseRRCTimeout, event.CauseAttachFailed}

// Blame puts a breach of the specification that has kept recurring before a symptom.
func Blame(symptom *event.Failure, breach error) *event.Failure {
	if breach == nil || !slices.Contains(symptoms, symptom.Cause) {
		return symptom
	}
	return failure(event.CauseENBFault, breach.Error()+"; "+symptom.Evidence,
		slices.Concat([]string{"the eNB breaks the specification: correct it by the clause that is named, and keep the evidence with --record"}, symptom.Advice)...)
}

// Overdriven puts heavy clipping before a symptom, if it has left the downlink poor.
func Overdriven(symptom *event.Failure, signal event.Signal, samples []complex64) *event.Failure {
	const poor = 10 // dB of SNR
	if signal.SNR >= poor || !slices.Contains(symptoms, symptom.Cause) {
		return symptom
	}
	if a := measureAmplitude(samples); a.atLimits > heavyClipping && !a.coarse {
		return failure(event.CauseClipping, a.clipping()+"; "+symptom.Evidence, slices.Concat([]string{lowerGain}, symptom.Advice)...)
	}
	return symptom
}
