// Package export writes a run's measurements and channel estimates into a folder, as files that NumPy opens.
package export

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/npy"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/atomicfile"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

const (
	// Version changes if a file or field changes its meaning or goes away, and not when one is added.
	Version = 1

	manifestName, measurementsName, harqName = "export.json", "measurements.npy", "harq.npy"
	// maxCells bounds the open files.
	maxCells   = 256
	flushEvery = 250 * time.Millisecond
)

// Paths returns the files in a folder that an export may overwrite, the manifest first.
func Paths(folder string) []string {
	paths := []string{filepath.Join(folder, manifestName), filepath.Join(folder, measurementsName), filepath.Join(folder, harqName)}
	entries, _ := os.ReadDir(folder) // a folder that is missing holds nothing to lose
	for _, entry := range entries {
		if matched, _ := filepath.Match("channel-*.npy", entry.Name()); matched {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

type manifest struct {
	Format    string  `json:"format"`
	Version   int     `json:"version"`
	Source    string  `json:"source"`
	Rate      float64 `json:"rate_hz"`
	Frequency float64 `json:"freq_hz"`
	Antennas  int     `json:"antennas"`
	Cells     []*cell `json:"cells"`
	// Complete is set once the run has ended and all is written.
	Complete   bool  `json:"complete"`
	EventsLost int64 `json:"events_lost"`
}

type cell struct {
	phy.Cell
	File  string `json:"channel_file"`
	First int    `json:"first_subcarrier"`
	Step  int    `json:"subcarrier_step"`

	writer *npy.Writer
}

// The records. encoding/binary packs them as NumPy does.
type (
	moment struct {
		Time     float64
		SFN      uint16
		Subframe uint8
	}
	measurement struct {
		Moment                            moment
		PCI                               uint16
		RSRP, RSRQ, SNR, Offset, ClockPPM float32
	}
	transmission struct {
		Moment                        moment
		RNTI                          uint16
		Uplink                        bool
		Process, Block, MCS, PRBs, RV uint8
		Bytes                         uint32
		Retransmission                bool
		Outcome                       uint8
		UE                            uint16
	}
)

var (
	momentFields      = slices.Concat(fields("<f8", "t"), fields("<u2", "sfn"), fields("|u1", "subframe"))
	measurementFields = slices.Concat(momentFields, fields("<u2", "pci"), fields("<f4", "rsrp_dbfs", "rsrq_db", "snr_db", "cfo_hz", "clock_ppm"))
	harqFields        = slices.Concat(momentFields, fields("<u2", "rnti"), fields("|b1", "uplink"),
		fields("|u1", "process", "block", "mcs", "prbs", "rv"), fields("<u4", "bytes"), fields("|b1", "retx"), fields("|u1", "outcome"), fields("<u2", "ue"))
	outcomes = map[event.Outcome]uint8{event.Nack: 0, event.Ack: 1, event.Duplicate: 2, event.Granted: 3}
)

func fields(kind string, names ...string) (list []npy.Field) {
	for _, name := range names {
		list = append(list, npy.Field{Name: name, Type: kind})
	}
	return list
}

func momentOf(m event.Moment) moment { return moment{m.Time, uint16(m.SFN), uint8(m.Subframe)} }

// Folder takes the events of one run.
type Folder struct {
	path               string
	manifest           manifest
	measurements, harq *npy.Writer
	writers            []*npy.Writer
	// current holds the latest cell of each PCI.
	current map[int]*cell
	flushed time.Time
}

// Create starts an export, in a folder that exists.
func Create(path string, radio rf.Info) (f *Folder, err error) {
	f = &Folder{path: path, current: map[int]*cell{}, flushed: time.Now(), manifest: manifest{
		Format: "lteue-export", Version: Version, Source: radio.Name, Rate: radio.Rate, Frequency: radio.Frequency, Antennas: radio.Channels, Cells: []*cell{},
	}}
	f.measurements, err = f.create(measurementsName, measurementFields)
	if err == nil {
		f.harq, err = f.create(harqName, harqFields)
	}
	err = cmp.Or(err, f.describe())
	if err != nil {
		return nil, cmp.Or(err, f.each((*npy.Writer).Close))
	}
	return f, nil
}

func (f *Folder) create(name string, fields []npy.Field) (*npy.Writer, error) {
	w, err := npy.Create(filepath.Join(f.path, name), fields)
	if err == nil {
		f.writers = append(f.writers, w)
	}
	return w, err
}

func (f *Folder) each(do func(*npy.Writer) error) (err error) {
	for _, w := range f.writers {
		err = cmp.Or(err, do(w))
	}
	return err
}

// describe replaces the manifest in one step.
func (f *Folder) describe() error {
	content, err := json.MarshalIndent(f.manifest, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(f.path, manifestName), append(content, '\n'))
}

// Add writes what an event holds for the export, if anything.
func (f *Folder) Add(e event.Event) error {
	switch e := e.(type) {
	case *event.Cell:
		return f.addCell(e.Cell)
	case *event.Measurement:
		return f.measurements.Write(&measurement{
			momentOf(e.Moment), uint16(e.PCI), float32(e.RSRP), float32(e.RSRQ), float32(e.SNR), float32(e.Offset), float32(e.ClockPPM),
		})
	case *event.HARQ:
		return f.harq.Write(&transmission{
			momentOf(e.Moment), e.RNTI, e.Uplink, uint8(e.Process), uint8(e.Block), uint8(e.MCS), uint8(e.PRBs), uint8(e.RV),
			uint32(e.Bytes), e.Retransmission, outcomes[e.Outcome], uint16(*cmp.Or(e.UE, new(0))),
		})
	case *event.Snapshot:
		// The size is wrong only if the cell's own event was lost.
		if c := f.current[e.PCI]; e.Kind == event.ChannelSnapshot && c != nil && len(e.Values) == f.manifest.Antennas*c.Ports*crs.PerRB*c.PRB {
			return c.writer.Write(momentOf(e.Moment), vec.Floats(e.Values))
		}
	case *event.Status:
		if time.Since(f.flushed) >= flushEvery {
			f.flushed = time.Now()
			return f.each((*npy.Writer).Flush)
		}
	case *event.Summary:
		f.manifest.EventsLost = e.EventsLost
	}
	return nil
}

// addCell gives a cell a file, unless it has been seen before.
func (f *Folder) addCell(found phy.Cell) (err error) {
	name, namesakes := fmt.Sprintf("channel-%d", found.PCI), 0
	for _, c := range f.manifest.Cells {
		if c.Cell == found {
			f.current[found.PCI] = c
			return nil
		}
		if c.PCI == found.PCI {
			namesakes++
		}
	}
	if len(f.manifest.Cells) == maxCells {
		return fmt.Errorf("one export holds at most %d cells", maxCells)
	}
	if namesakes > 0 {
		name += fmt.Sprint("-", namesakes+1)
	}
	c := &cell{Cell: found, File: name + ".npy", First: found.PCI % crs.Spacing, Step: crs.Spacing}
	response := npy.Field{Name: "h", Type: "<c8", Shape: []int{f.manifest.Antennas, found.Ports, crs.PerRB * found.PRB}}
	c.writer, err = f.create(c.File, append(slices.Clip(momentFields), response))
	if err != nil {
		return err
	}
	f.manifest.Cells, f.current[found.PCI] = append(f.manifest.Cells, c), c
	return f.describe()
}

// Close ends the export.
func (f *Folder) Close() error {
	err := f.each((*npy.Writer).Close)
	f.manifest.Complete = err == nil
	return cmp.Or(err, f.describe())
}
