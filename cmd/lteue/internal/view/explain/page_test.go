package explain

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// hostileSubframe has a message whose fields, such as an APN, are an attack on the page.
func hostileSubframe(prb int) *Subframe {
	s, head := New(func(event.Moment) bool { return true }, -1), event.Trace{Moment: event.Moment{SFN: 4}, PCI: 7, RNTI: 70}
	s.Add(&event.Cell{Cell: phy.Cell{PCI: 7, PRB: prb, Ports: 2, PHICHSixths: 6}})
	s.Add(&event.CFI{Trace: head, CFI: 2, Symbols: 2})
	s.Add(&event.PDSCH{Trace: head, TB: event.TB{PRBs: event.PRBs{0xff}, Modulation: 2}, CBs: 1, CodeRate: 0.5, Outcome: event.Nack})
	s.Add(&event.Signalling{Trace: head, Type: viewtest.Hostile, Text: "accessPointName: " + viewtest.Hostile})
	return s
}

func TestTextFromTheAirStaysTextInABrowser(t *testing.T) {
	page, err := hostileSubframe(15).HTML(viewtest.Hostile)
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "subframe.html")
	require.NoError(t, os.WriteFile(path, page, 0o600))
	document := viewtest.Open(t, "file://"+path)
	assert.Len(t, regexp.MustCompile("&lt;img src=x onerror").FindAllString(document, -1), 3, "the file's name, the type and the field")
	assert.NotRegexp(t, "<script|<img|<title>pwned|\x1b|\u202e", document)
	assert.Contains(t, document, "1 of 1 TB failed")
}

// A gap of a tenth of a pixel shows as a white line.
func TestTheBoxesOfASymbolMeet(t *testing.T) {
	s := hostileSubframe(100)
	ends, met := map[string]float64{}, 0
	for _, box := range regexp.MustCompile(`class="box \w+" x="(.*?)" y="(.*?)" width="(.*?)"`).FindAllStringSubmatch(string(s.drawUses(s.Grid())), -1) {
		x, _ := strconv.ParseFloat(box[1], 64)
		width, _ := strconv.ParseFloat(box[3], 64)
		if end, follows := ends[box[2]]; follows {
			require.InDelta(t, end, x, 1e-6)
			met++
		}
		ends[box[2]] = x + width
	}
	assert.Greater(t, met, 3000)
}
