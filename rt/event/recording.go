package event

// Recording says what a run saved.
type Recording struct {
	// Path is that of the SigMF metadata.
	Path string `json:"path"`
	// Samples counts those of each antenna. Lost counts those that the disk was too slow for.
	Samples int64 `json:"samples"`
	Lost    int64 `json:"lost_samples"`
}

// Replay says how a recorded run was repeated.
type Replay struct {
	// Strict is set if the build and the SIMD level are the recorded ones, so that every PDU of both
	// directions was compared in its subframe. Otherwise the downlink PDUs and the stage were.
	Strict bool `json:"strict"`
	// Keyless is set if the layers above the MAC were not run, and what they gave the MAC came from the recording.
	Keyless bool `json:"keyless"`
	// Whole is set if the comparison got to the end of a run that was not cut short.
	Whole bool `json:"whole"`
	// PDUs counts the recorded ones that were computed again.
	PDUs int64 `json:"pdus"`
	// Marginal counts those of them that narrowly failed their CRC, and were taken from the recording. It is 0 if Strict is set.
	Marginal int64 `json:"marginal"`
	// Stage is the highest that the recorded run reached in the part that was compared.
	Stage Stage `json:"recorded_stage"`
	// Cause is that of the recorded run's own failure, if it failed.
	Cause Cause `json:"recorded_cause,omitempty"`
	// Differs is the first subframe that does.
	Differs *Moment `json:"differs,omitempty"`
}
