package text

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/phy/quality"
)

// Figure formats a figure that may not have been measured.
func Figure(format string, value *float64) string {
	if value == nil {
		return "–"
	}
	return fmt.Sprintf(format, *value)
}

func figures(format string, values []*float64) string {
	var parts []string
	for _, value := range values {
		parts = append(parts, Figure(format, value))
	}
	return strings.Join(parts, ", ")
}

// Missed names the limits that a signal misses.
func Missed(r *quality.Report) (names []string) {
	for _, limit := range r.Limits {
		if !limit.Pass {
			names = append(names, limit.Name)
		}
	}
	return names
}

// MeasuredCell says what a report is of.
func MeasuredCell(r *quality.Report) string {
	duplex := r.Duplex.String()
	if r.TDDConfiguration != nil {
		duplex += fmt.Sprint(" configuration ", *r.TDDConfiguration)
	}
	return fmt.Sprintf("PCI %d: %s, %d PRB, %s, %v CP; %s measured", r.PCI, duplex, r.PRB, Plural(r.Ports, "port"), r.CP, Plural(r.Subframes, "subframe"))
}

// ChannelTable has a heading, and a row for each channel.
func ChannelTable(r *quality.Report) [][]string {
	rows := [][]string{{"Channel", "EVM (%)", "at the centre", "Power (dB)", "Elements"}}
	for _, c := range r.Channels {
		rows = append(rows, []string{
			strings.TrimSpace(c.Name + " " + c.Modulation), fmt.Sprintf("%.2f", c.EVM), fmt.Sprintf("%.2f", c.CentreEVM), fmt.Sprintf("%+.2f", c.Power), fmt.Sprint(c.Elements),
		})
	}
	return rows
}

// LimitTable has a heading, and a row for each limit.
func LimitTable(r *quality.Report) [][]string {
	rows := [][]string{{"TS 36.104", "Clause", "Measured", "Limit", "Result"}}
	for _, l := range r.Limits {
		sign, result := "≤", "FAIL"
		if l.AtLeast {
			sign = "≥"
		}
		if l.Pass {
			result = "pass"
		}
		rows = append(rows, []string{l.Name, l.Clause, fmt.Sprintf("%.4g %s", l.Value, l.Unit), fmt.Sprintf("%s %g %s", sign, l.Limit, l.Unit), result})
	}
	return rows
}

// SignalTable has the name and the value of each figure of the whole signal.
func SignalTable(r *quality.Report) [][]string {
	rows := [][]string{
		{"Carrier", fmt.Sprintf("%+.1f Hz from the centre", r.CFO)},
		{"Frequency error", fmt.Sprintf("%+.1f Hz (%s ppm); worst subframe %+.1f Hz", r.FrequencyError, Figure("%+.3f", r.FrequencyPPM), r.WorstFrequency)},
		{"Sample clock", Figure("%+.2f ppm", r.ClockPPM)},
		{"CRS level", fmt.Sprintf("%.1f dBFS an element", r.CRSLevel)},
		{"ρB / ρA", Figure("%+.2f dB", r.RhoRatio)},
		{"Flatness", fmt.Sprintf("%.2f dB from peak to peak", r.Ripple)},
		{"IQ offset", fmt.Sprintf("%.1f dB", r.IQOffset)},
		{"IQ imbalance", Figure("%+.2f dB", r.GainImbalance) + ", " + Figure("%+.2f°", r.Quadrature)},
	}
	if r.Ports > 1 {
		rows = append(rows, []string{"Port powers", figures("%+.2f", r.PortPowers) + " dB"}, []string{"Port delays", figures("%+.1f", r.PortDelays) + " ns"})
	}
	return rows
}

// Quality returns a report as lines. Verbose ones list every PRB.
func Quality(r *quality.Report, verbose bool) []string {
	lines := []string{MeasuredCell(r), ""}
	table := func(format string, rows [][]string) {
		for _, row := range rows {
			cells := make([]any, len(row))
			for i, cell := range row {
				cells[i] = cell
			}
			lines = append(lines, fmt.Sprintf(format, cells...))
		}
		lines = append(lines, "")
	}
	table("%-22s %8s %14s %11s %9s", ChannelTable(r))
	table("%-22s %s", SignalTable(r))
	if verbose {
		rows := [][]string{{"PRB", "Mostly", "EVM (%)", "Gain (dB)"}}
		for prb, use := range r.UseByPRB {
			rows = append(rows, []string{fmt.Sprint(prb), use.String(), Figure("%.2f", r.EVMByPRB[prb]), Figure("%+.2f", r.Flatness[prb])})
		}
		table("%3s  %-10s %8s %10s", rows)
	}
	table("%-22s %-6s %12s %12s  %s", LimitTable(r))
	return append(lines, r.Notes...)
}
