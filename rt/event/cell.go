package event

import (
	"encoding/json"

	"github.com/lteue/lteue/phy"
)

// Cell announces a cell whose MIB has been decoded.
type Cell struct {
	Moment
	phy.Cell
	// Offset is where the carrier sits in the input, in Hz.
	Offset float64 `json:"cfo_hz"`
	// Frequency is the centre of the input in Hz, or 0 if unknown.
	Frequency float64 `json:"freq_hz,omitempty"`
	// EARFCN is nil except in the survey of a band.
	EARFCN *int `json:"earfcn,omitempty"`
	// SNR is that of the reference signals, in dB.
	SNR float64 `json:"snr_db"`
	// LTEM is set if the cell offers LTE-M, and SIB1BR is then the MIB's schedulingInfoSIB1-BR.
	LTEM   bool `json:"ltem,omitempty"`
	SIB1BR int  `json:"sib1_br,omitempty"`
	// NBIoT is nil except for an NB-IoT carrier, which has one PRB and whose ports are those of the NRS.
	NBIoT *NBIoTCell `json:"nbiot,omitempty"`
}

// NBIoTCell is what the MIB-NB says.
type NBIoTCell struct {
	// Mode is "standalone", "guardband", "inband-same-pci" or "inband-different-pci".
	Mode string `json:"mode"`
	// Raster is how far the carrier lies above the 100 kHz raster, in Hz.
	Raster int `json:"raster_hz"`
	// SIB1 is schedulingInfoSIB1.
	SIB1     int  `json:"sib1"`
	ValueTag int  `json:"value_tag"`
	Barring  bool `json:"barring"`
}

// Name returns "cell".
func (*Cell) Name() string { return "cell" }

// SystemInformation carries SIB1 or an SI message, once for each content.
type SystemInformation struct {
	Moment
	PCI int `json:"pci"`
	// EARFCN is nil except in the survey of a band.
	EARFCN *int `json:"earfcn,omitempty"`
	// Hex is the whole transport block.
	Hex string `json:"hex"`
	// SIBs lists the numbers of those that it holds.
	SIBs []int `json:"sibs"`
	// Message has the field names of TS 36.331. It is null if the SIB is not valid RRC.
	Message json.RawMessage `json:"message"`
	// Text is Message laid out for people.
	Text string `json:"-"`
}

// Name returns "si".
func (*SystemInformation) Name() string { return "si" }

// Gap says that samples are missing from the input.
type Gap struct {
	Moment
	// Samples is 0 where the loss is not known.
	Samples int64 `json:"samples,omitempty"`
}

// Name returns "gap".
func (*Gap) Name() string { return "gap" }
