package web

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

// metric is a counter if its name ends in _total, and otherwise a gauge.
type metric struct {
	name, help string
	value      float64
}

// metrics leaves out what has not been measured, where a zero would mislead.
func metrics(s view.State) []metric {
	const millisecond = 1e-3
	all := []metric{
		{"rungs", "Stages that have been reached, from 0 to 15.", float64(slices.Index(event.Ladder(), s.Stage) + 1)},
		{"air_time_seconds_total", "Air time since the first sample.", s.Time},
		{"subframes_total", "Subframes processed on a cell.", float64(s.Subframes)},
		{"gaps_total", "Gaps in the samples.", float64(s.Gaps)},
		{"dropped_messages_total", "Messages with a good CRC and an impossible content.", float64(s.Dropped)},
		{"dl_first_tx_total", "Downlink transport blocks first sent.", float64(s.DownlinkFirst)},
		{"dl_first_tx_ok_total", "Downlink transport blocks decoded at the first transmission.", float64(s.DownlinkFirstOK)},
		{"dl_retx_total", "Downlink retransmissions.", float64(s.DownlinkRetransmissions)},
		{"dl_bytes_total", "Bytes of the downlink transport blocks that were decoded.", float64(s.DownlinkBytes)},
		{"ul_first_tx_total", "Uplink transport blocks first sent.", float64(s.UplinkFirst)},
		{"ul_retx_total", "Uplink retransmissions.", float64(s.UplinkRetransmissions)},
		{"ul_bytes_total", "Bytes of the uplink transport blocks first sent.", float64(s.UplinkBytes)},
	}
	if s.Level != 0 || s.Peak != 0 {
		all = append(all,
			metric{"input_level_dbfs", "Mean power of the input.", s.Level},
			metric{"input_peak_dbfs", "Largest recent I or Q of the input.", s.Peak})
	}
	if s.Signal != (event.Signal{}) {
		all = append(all,
			metric{"rsrp_dbfs", "Reference signal received power.", s.RSRP},
			metric{"rsrq_db", "Reference signal received quality.", s.RSRQ},
			metric{"snr_db", "SNR of the reference signals.", s.SNR},
			metric{"carrier_offset_hertz", "Where the carrier sits in the input.", s.Offset},
			metric{"clock_error_ppm", "By how much the sample clock runs fast.", s.ClockPPM})
	}
	if s.DownlinkFirst > 0 {
		all = append(all,
			metric{"dl_mcs", "MCS of the latest downlink transport block.", float64(s.DownlinkMCS)},
			metric{"dl_layers", "Layers of the latest downlink transport block.", float64(s.Layers)},
			metric{"ul_mcs", "MCS of the latest uplink grant.", float64(s.UplinkMCS)})
	}
	if p := s.Population; p != nil {
		all = append(all,
			metric{"ues", "UEs in the run.", float64(p.UEs)},
			metric{"ues_started", "UEs whose turn to start has come.", float64(p.Started)},
			metric{"ues_attached", "UEs that have attached at least once.", float64(p.Attached)},
			metric{"ues_failed", "UEs that have failed.", float64(p.Failed)})
	}
	if t := s.Timing; t.Replies > 0 {
		all = append(all,
			metric{"deadline_margin_seconds", "Least time that a reply of the last 100 ms had to spare.", t.Margin * millisecond},
			metric{"reply_max_seconds", "Slowest reply of the last 100 ms.", t.Max * millisecond},
			metric{"load_ratio", "Share of the last 100 ms not spent waiting for samples.", t.Load},
			metric{"late_subframes_total", "Subframes that ended after their reply was due.", float64(t.Late)})
	}
	return all
}

// serveMetrics writes Prometheus's text format. The client library would add 3 MB to the memory of every run.
func (s *Server) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	state := s.run.State()
	for _, m := range metrics(state) {
		kind := "gauge"
		if strings.HasSuffix(m.name, "_total") {
			kind = "counter"
		}
		fmt.Fprintf(w, "# HELP lteue_%[1]s %[2]s\n# TYPE lteue_%[1]s %[3]s\nlteue_%[1]s %[4]g\n", m.name, m.help, kind, m.value)
	}
	if state.Population != nil {
		writePopulation(w, state.Population)
	}
}

// writePopulation writes the gauges that have labels. None has a series for each UE.
func writePopulation(w io.Writer, p *event.Population) {
	const heading = "# HELP lteue_%[1]s %[2]s\n# TYPE lteue_%[1]s gauge\n"
	for i, failed := range text.Failures(p, nil) {
		if i == 0 {
			fmt.Fprintf(w, heading, "ue_failures", "UEs that have failed, by cause.")
		}
		fmt.Fprintf(w, "lteue_ue_failures{cause=%q} %d\n", failed.Cause, failed.Count)
	}
	distribution := func(name, help string, d *event.Distribution, divisor float64) {
		for i, percentile := range view.Percentiles(d) {
			if i == 0 {
				fmt.Fprintf(w, heading, name, help)
			}
			fmt.Fprintf(w, "lteue_%s{percentile=\"%d\"} %g\n", name, percentile.Percent, percentile.Value/divisor)
		}
	}
	distribution("ue_attach_seconds", "Air time from a UE's start to its attach.", &p.AttachTime, 1000)
	distribution("ue_dl_bytes_per_second", "A UE's downlink MAC PDUs since its attach.", &p.DownlinkRate, 8)
	distribution("ue_ul_bytes_per_second", "A UE's uplink MAC PDUs since its attach.", &p.UplinkRate, 8)
	distribution("ue_dl_bler_ratio", "Share of a UE's first downlink transmissions that failed.", &p.DownlinkBLER, 1)
	distribution("ue_ul_bler_ratio", "Share of a UE's uplink transmissions that were repeats.", &p.UplinkBLER, 1)
}
