package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt/event"
)

// traceFilter is what the flags ask of the trace.
type traceFilter struct {
	layers layerList
	ues    []int
	span   span
}

// traceFlags are those of the commands that follow a connection.
func (o *output) traceFlags(flags *pflag.FlagSet) {
	f := &o.trace
	flags.BoolVarP(&o.quiet, "quiet", "q", false, "print only the trace, if any, the summary and the verdict")
	flags.BoolVar(&o.products.pcapAll, "pcap-all", false, "add to --pcap the deciphered RRC, NAS and IP, and preambles, SRs, retransmissions and failed CRCs")
	flags.Var(&f.layers, "trace", "tell all that is scheduled, sent and decoded; or with =`layers` only some of phy, mac, rlc, rrc, nas and ip")
	flags.Lookup("trace").NoOptDefVal = allLayers
	flags.IntSliceVar(&f.ues, "trace-ue", nil, "trace only the UEs with these `numbers`, counted from 0")
	flags.Var(&f.span, "trace-subframes", "trace only this `range`: SFN.SUBFRAME as in 12.0..15.9, or air time as in 1.2s..1.3s")
}

// wanted returns the layers to trace. A filter implies them all.
func (f *traceFilter) wanted() []event.Layer {
	if len(f.layers) == 0 && (len(f.ues) > 0 || f.span.text != "") {
		_ = f.layers.Set(allLayers)
	}
	return f.layers
}

func (f *traceFilter) passes(head *event.Trace) bool {
	ue := 0
	if head.UE != nil {
		ue = *head.UE
	}
	common := head.UE == nil && !head.Uplink
	return slices.Contains(f.layers, head.Layer) && f.span.holds(head.Moment) && (common || len(f.ues) == 0 || slices.Contains(f.ues, ue))
}

// decodes reports whether the trace has a message in full, so that its name need not be told as well.
func (f *traceFilter) decodes(m *event.Message) bool {
	return m.Type != "Paging" && m.Type != "Ciphered message" &&
		f.passes(&event.Trace{Moment: m.Moment, UE: m.UE, Layer: event.Layer(strings.ToLower(m.Layer)), Uplink: m.Uplink})
}

const allLayers = "all"

type layerList []event.Layer

func (l *layerList) Type() string { return "layers" }

func (l *layerList) String() string { return strings.Trim(fmt.Sprint(*l), "[]") }

func (l *layerList) Set(text string) error {
	for name := range strings.SplitSeq(strings.ToLower(text), ",") {
		switch layer := event.Layer(strings.TrimSpace(name)); {
		case layer == allLayers:
			*l = event.Layers()
		case slices.Contains(event.Layers(), layer):
			*l = append(*l, layer)
		default:
			return fmt.Errorf("the layers are %s", new(layerList(event.Layers())))
		}
	}
	return nil
}

// place is a subframe, named by its number or by its air time.
type place struct {
	numbered bool
	tti      lte.TTI
	time     time.Duration
}

func parsePlace(text string) (p place, err error) {
	p.time, err = time.ParseDuration(text)
	if err == nil && p.time >= 0 && text != "0" {
		return p, nil
	}
	frame, subframe, _ := strings.Cut(text, ".")
	sfn, sfnErr := strconv.ParseUint(frame, 10, 10)
	if sfnErr != nil || len(subframe) != 1 || subframe[0] < '0' || subframe[0] > '9' {
		return p, fmt.Errorf("%q is no subframe: give an SFN up to 1023 and a subframe, as in 13.6, or an air time, as in 139ms", text)
	}
	return place{numbered: true, tti: lte.TTI(10*sfn) + lte.TTI(subframe[0]-'0')}, nil
}

// span is a range of subframes with both its ends. One of numbers may wrap, and recurs with the SFN.
type span struct {
	text        string
	first, last place
}

func (s *span) Type() string   { return "range" }
func (s *span) String() string { return s.text }

func (s *span) Set(text string) (err error) {
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	s.first, err = parsePlace(from)
	if err != nil {
		return err
	}
	s.last, err = parsePlace(to)
	switch {
	case err != nil:
		return err
	case s.first.numbered != s.last.numbered:
		return fmt.Errorf("give both %s and %s as SFN.SUBFRAME, or both as air time", from, to)
	case s.last.time < s.first.time:
		return fmt.Errorf("%s comes after %s: exchange them", from, to)
	}
	s.text = text
	return nil
}

func (s *span) holds(m event.Moment) bool {
	if s.text == "" {
		return true
	}
	if s.first.numbered {
		since := func(t lte.TTI) lte.TTI { return (t - s.first.tti + lte.SFNPeriod) % lte.SFNPeriod }
		return since(lte.TTI(10*m.SFN+m.Subframe)) <= since(s.last.tti)
	}
	// Times are shown to the millisecond, so each subframe answers to the nearest.
	const half = 0.5e-3
	return m.Time >= s.first.time.Seconds()-half && m.Time < s.last.time.Seconds()+half
}
