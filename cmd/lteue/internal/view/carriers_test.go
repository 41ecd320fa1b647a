package view

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

func TestCarriersHandoversAndServicesAreShownOnlyIfThereAreAny(t *testing.T) {
	r := New("lteue run")
	r.Add(&event.Cell{Cell: phy.Cell{PCI: 7, Ports: 1, PRB: 6}})
	r.Add(&event.HARQ{Outcome: event.Ack, Bytes: 1000})
	titles := []string{"Carriers", "Serving cells", "Downlink by carrier", "Handovers", "MBMS services"}
	for _, title := range titles {
		assert.NotContains(t, html(t, r), "<h2>"+title+"</h2>")
	}

	r.Add(&event.SCell{Carrier: 2, State: event.SCellActivated, PCI: 9, EARFCN: 2865, PRB: 15})
	r.Add(&event.SCell{Carrier: 99})
	r.Add(&event.HARQ{Carrier: 2, Outcome: event.Nack, Bytes: 2500})
	r.Add(&event.HARQ{Carrier: 2, Outcome: event.Ack, Bytes: 2500, Retransmission: true})
	r.Add(&event.HARQ{Carrier: 2, Outcome: event.Ack, Bytes: 2500})
	for i := range 1000 {
		r.Add(&event.Handover{Moment: event.Moment{Time: float64(i)}, SourcePCI: 7 + i%2, PCI: 8 - i%2, EARFCN: 2850, RNTI: 0x46, Interruption: float64(20 + i%2*10)})
	}
	for range 2 {
		r.Add(&event.MBMS{PCI: 7, Services: []event.Service{{ID: "000004", PLMN: "001-01", GRNTI: 0xff04}}})
	}
	for _, title := range titles {
		assert.Contains(t, html(t, r), "<h2>"+title+"</h2>")
	}
	p := r.page()
	assert.Equal(t, [][]string{{"PCell", "7", "", "6", "1.0", "0.0", "0.0"}, {"SCell 2", "9", "2865", "15", "5.0", "50.0", "0.0"}}, p.Tables[0].Rows)
	assert.Equal(t, "The latest 20 of 1000.", p.Tables[1].Note)
	assert.Equal(t, []string{"", "999.000", "8 → 7", "2850", "0x46", "contention", "30"}, p.Tables[1].Rows[maxHandovers-1])
	assert.Contains(t, p.Figures, figure{Name: "Handovers", Value: "1000", Detail: "25 ms, at most 30"})
	assert.Equal(t, [][]string{{"PCI 7, SC-PTM", "000004", "001-01", "G-RNTI 0xff04"}}, p.Tables[2].Rows)
	assert.Len(t, r.carriers[0].stretches, maxStretches)
	assert.Len(t, r.link.timeline.first, 1, "an SCell's processes are not the PCell's")
}
