// Package event defines what a run tells its user. The same values, as JSON, are
// the lines of `lteue --json`. Later versions may add events and fields.
//
// In a run that has a list of UEs, the field UE of an event is the place in that list of the one that it concerns.
// Otherwise it is nil. What it points to must not be changed.
package event

import (
	"encoding/json"
	"fmt"
)

// Event is a pointer to one of this package's event types.
type Event interface {
	// Name is the value of "event" in the JSON form.
	Name() string
	// When returns the event's place in the run.
	When() Moment
}

// Marshal returns the JSON form of an event: one object, on one line.
func Marshal(e Event) ([]byte, error) {
	fields, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `{"event":%q,%s`, e.Name(), fields[1:]), nil
}

// Moment places an event in a run.
type Moment struct {
	// Time is the air time in seconds since the first sample.
	Time float64 `json:"t"`
	// SFN and Subframe are the cell's, or 0 while there is no cell.
	SFN      int `json:"sfn"`
	Subframe int `json:"subframe"`
}

// When returns m.
func (m Moment) When() Moment { return m }

// Notice tells of something that the run carries on after. One of each Code is
// given a second at most.
type Notice struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Code is a stable word; "enb-fault" marks a breach of the specification by the cell.
	Code string `json:"code"`
	Text string `json:"text"`
}

// Name returns "notice".
func (*Notice) Name() string { return "notice" }
