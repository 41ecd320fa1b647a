package event

import "github.com/lteue/lteue/rf"

// Radio is a real radio's own account of a run.
type Radio struct {
	rf.Stats
	// ReceiveGain is the gain at the end, in dB. Levels in dBFS are referred to the gain at the start.
	ReceiveGain float64 `json:"rx_gain_db"`
	// TransmitGain, in dB, and Delay, in samples, are what the transmitter started with.
	TransmitGain float64 `json:"tx_gain_db"`
	Delay        int     `json:"tx_delay"`
}

// Trial says with what random access worked, when delays and gains were tried in turn.
type Trial struct {
	Preambles int `json:"preambles"`
	// Delay, in samples, and Gain, in dB, are to be added to what the transmitter started with.
	Delay int     `json:"extra_delay"`
	Gain  float64 `json:"extra_gain_db"`
	// TimingAdvance is the RAR's, in units of 16 T_s. On a cable, all of it is further delay.
	TimingAdvance int `json:"timing_advance"`
}
