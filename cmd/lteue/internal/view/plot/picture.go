package plot

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"
	"image"
	"image/color"
	"image/png"
	"sync/atomic"
)

// shades is the number of colours in a picture. Few make a noisy one compress.
const shades = 48

// palette runs from dark violet through green to yellow, growing lighter all the way. Its last colour is clear.
var palette = func() (p color.Palette) {
	stops := [][3]float64{{22, 16, 58}, {65, 68, 135}, {42, 120, 142}, {34, 168, 132}, {122, 209, 81}, {253, 231, 37}}
	for i := range shades {
		at := float64(i) / (shades - 1) * float64(len(stops)-1)
		stop := min(int(at), len(stops)-2)
		mix := func(c int) uint8 { return uint8(stops[stop][c] + (at-float64(stop))*(stops[stop+1][c]-stops[stop][c])) }
		p = append(p, color.NRGBA{mix(0), mix(1), mix(2), 255})
	}
	return append(p, color.NRGBA{})
}()

// encoder keeps its megabyte of working memory, since a live page would otherwise call for a collection every few seconds.
var encoder = png.Encoder{BufferPool: new(bufferPool)}

type bufferPool struct {
	kept atomic.Pointer[png.EncoderBuffer]
}

func (p *bufferPool) Get() *png.EncoderBuffer  { return p.kept.Swap(nil) }
func (p *bufferPool) Put(b *png.EncoderBuffer) { p.kept.Store(b) }

// Picture shows values as colours.
type Picture struct {
	scale  Axis
	pixels *image.Paletted
}

// NewPicture returns a clear picture whose colours span an axis.
func NewPicture(width, height int, scale Axis) *Picture {
	p := &Picture{scale, image.NewPaletted(image.Rect(0, 0, width, height), palette)}
	for i := range p.pixels.Pix {
		p.pixels.Pix[i] = shades
	}
	return p
}

// Set colours a pixel, counted from the bottom left.
func (p *Picture) Set(x, y int, value float64) {
	p.pixels.SetColorIndex(x, p.pixels.Rect.Dy()-1-y, uint8(p.scale.share(value)*(shades-1)+0.5))
}

func (p *Picture) url() string {
	var file bytes.Buffer
	_ = encoder.Encode(&file, p.pixels) // only an empty picture fails, and that shows nothing either way
	return "data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())
}

// Scale shows, above the plotting area, what the colours of a picture mean.
func (c *Chart) Scale(p *Picture) {
	const width = 120
	bar := NewPicture(shades, 1, Axis{Max: shades - 1})
	for i := range shades {
		bar.Set(i, 0, float64(i))
	}
	fmt.Fprintf(&c.body, `<text x="%d" y="16" text-anchor="end">%s</text><image x="%d" y="7" width="%d" height="10" preserveAspectRatio="none" href="%s"/><text x="%d" y="16">%s %s</text>`,
		left+26, number(p.scale.Min, 0), left+32, width, bar.url(), left+38+width, number(p.scale.Max, 0), html.EscapeString(p.scale.Label))
}
