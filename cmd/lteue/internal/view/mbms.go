package view

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

// maxSources bounds the MBSFN areas and cells with SC-PTM that are listed, and maxServices the services of each.
const maxSources, maxServices = 16, 32

// services holds the latest list of each source of MBMS.
type services []serviceList

type serviceList struct {
	source string
	rows   [][]string
}

func (s *services) add(e *event.MBMS) {
	list := serviceList{source: fmt.Sprintf("PCI %d, %s", e.PCI, text.MBMSSource(e))}
	for _, service := range e.Services[:min(len(e.Services), maxServices)] {
		list.rows = append(list.rows, []string{list.source, clip(service.ID, maxLine), clip(service.PLMN, maxLine), text.MBMSChannel(&service)})
	}
	if i := slices.IndexFunc(*s, func(old serviceList) bool { return old.source == list.source }); i >= 0 {
		(*s)[i] = list
	} else if len(*s) < maxSources {
		*s = append(*s, list)
	}
}

func (s services) tables() []table {
	if s == nil {
		return nil
	}
	t := table{Title: "MBMS services", Headings: []string{"", "TMGI", "PLMN", "channel"}}
	for _, list := range s {
		t.Rows = append(t.Rows, list.rows...)
	}
	return []table{t}
}
