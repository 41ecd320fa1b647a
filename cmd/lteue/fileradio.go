package main

import (
	"context"
	"errors"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

// fileRadio is srsRAN's file radio, which has a raw recording for each antenna. The first speaks for them all.
type fileRadio struct {
	*recording.Radio
	others []*recording.Radio
}

func openFileRadio(ctx context.Context, out *output, args string, frequency float64) (rf.Radio, error) {
	files, err := settings.ParseFileRadio(args)
	if err != nil {
		return nil, err
	}
	if files.Transmits {
		out.radioLog("tx_file is left alone, since nothing is sent")
	}
	return opened(ctx, "the first samples", func() (rf.Radio, error) {
		var radio fileRadio
		for _, path := range files.Paths {
			file, err := recording.Open(path, recording.Options{Format: "cf32", Rate: files.Rate, Frequency: frequency, Channels: 1})
			switch {
			case err != nil:
				return nil, failed(event.CauseUnreadable, errors.Join(err, radio.Close()))
			case radio.Radio == nil:
				radio.Radio = file
			default:
				radio.others = append(radio.others, file)
			}
		}
		return &radio, nil
	})
}

func (r *fileRadio) Info() rf.Info {
	info := r.Radio.Info()
	info.Channels += len(r.others)
	return info
}

// Read ends where the shortest file does.
func (r *fileRadio) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = r.Radio.Read(buffers[:1])
	for i, file := range r.others {
		for got := 0; got < n && err == nil; {
			var more int
			more, _, err = file.Read([][]complex64{buffers[i+1][got:n]})
			got += more
		}
	}
	if err != nil {
		return 0, 0, err
	}
	return n, at, nil
}

func (r *fileRadio) Close() (err error) {
	if r.Radio != nil {
		err = r.Radio.Close()
	}
	for _, file := range r.others {
		err = errors.Join(err, file.Close())
	}
	return err
}
