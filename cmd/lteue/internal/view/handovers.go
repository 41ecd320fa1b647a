package view

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/rt/event"
)

// maxHandovers bounds those that are listed: the latest.
const maxHandovers = 20

// handovers holds those of all UEs.
type handovers struct {
	latest []event.Handover
	count  int
	// total and longest are of the interruptions, in milliseconds.
	total, longest float64
}

func (h *handovers) add(e *event.Handover) {
	h.latest = append(slices.Delete(h.latest, 0, len(h.latest)/maxHandovers), *e)
	h.count, h.total, h.longest = h.count+1, h.total+e.Interruption, max(h.longest, e.Interruption)
}

func (h *handovers) figures() []figure {
	if h.count == 0 {
		return nil
	}
	return []figure{{Name: "Handovers", Value: fmt.Sprint(h.count), Detail: fmt.Sprintf("%.0f ms, at most %.0f", h.total/float64(h.count), h.longest)}}
}

func (h *handovers) tables() []table {
	if h.count == 0 {
		return nil
	}
	t := table{Title: "Handovers", Headings: []string{"", "time (s)", "PCI", "EARFCN", "C-RNTI", "preamble", "interruption (ms)"}}
	if h.count > len(h.latest) {
		t.Note = fmt.Sprintf("The latest %d of %d.", len(h.latest), h.count)
	}
	for _, e := range h.latest {
		who, preamble := "", "contention"
		if e.UE != nil {
			who = fmt.Sprint("UE ", *e.UE)
		}
		if e.Dedicated {
			preamble = "dedicated"
		}
		t.Rows = append(t.Rows, []string{
			who, fmt.Sprintf("%.3f", e.Time), fmt.Sprintf("%d → %d", e.SourcePCI, e.PCI), fmt.Sprint(e.EARFCN), fmt.Sprintf("%#x", e.RNTI), preamble, fmt.Sprint(e.Interruption),
		})
	}
	return []table{t}
}
