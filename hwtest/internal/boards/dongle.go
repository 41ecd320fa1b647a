package boards

// dongle is the stream of a board that only receives: bare 8-bit samples, without time. What it has no room for is lost unseen.
type dongle struct {
	*Board
	// offset is 0x80 for unsigned samples.
	offset uint8
}

func (d *dongle) bulkOut(int64, []byte) { d.air.fail("it was made to transmit") }

func (d *dongle) packetSamples() int { return 8192 }

func (d *dongle) stream(on bool) {
	d.samples.empty()
	if on {
		d.startStream(d.air.now)
	} else {
		d.stopStream()
	}
}

func (d *dongle) run(n int) {
	heard := d.air.listen(n, d.hardware.port(rx, 0))[0]
	if !d.streaming {
		return
	}
	if d.overflows() {
		d.counts.Overflows++
		d.read += int64(n) // the program's count will lack these
		return
	}
	data := make([]byte, 0, 2*n)
	for _, x := range heard {
		data = append(data, uint8(quantise(real(x), 8)>>8)+d.offset, uint8(quantise(imag(x), 8)>>8)+d.offset)
	}
	d.send(d.samples, data)
}
