package zmq

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

const rate = ",base_srate=1.92e6"

func (l *lab) ends(tx, rx string) string {
	return fmt.Sprintf("tx_port=ipc://%s/%s,rx_port=ipc://%[1]s/%[3]s", l.folder, tx, rx)
}

func TestCombinedUEsComeAndGoAndKeepTheirTiming(t *testing.T) {
	l := newLab(t, 1)
	l.startENB()
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		ended <- Combine(ctx, l.ends("up0", "down0")+rate, []string{l.ends("downA", "upA"), l.ends("downB", "upB")}, Options{})
	}()
	join := func(name string) *Radio {
		r, err := Open(l.ends("up"+name, "down"+name)+rate, Options{Timeout: time.Minute})
		require.NoError(t, err)
		return r
	}
	first := join("A")
	l.converse(first)
	go func() {
		for buffers := buffersFor(first, 700); ; {
			if _, _, err := first.Read(buffers); err != nil {
				return
			}
		}
	}()
	second := join("B")
	l.converse(second)
	require.NoError(t, first.Close())
	l.converse(second)
	require.NoError(t, second.Close())
	again := join("A")
	defer again.Close()
	l.converse(again)
	cancel()
	assert.NoError(t, <-ended)
}

func TestTheCombinerRefusesWhatItCannotServe(t *testing.T) {
	l := newLab(t, 1)
	for _, ue := range []string{"rx_port=ipc://" + l.folder + "/upA", l.ends("downA", "upA") + ",base_srate=3.84e6"} {
		assert.ErrorIs(t, Combine(t.Context(), l.ends("up0", "down0")+rate, []string{ue}, Options{}), rf.ErrSetting)
	}
}
