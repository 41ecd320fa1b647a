package main

import (
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// hints puts the command's flags and variables in place of what the library, which knows none, says in their stead.
var hints = strings.NewReplacer(hintPairs...)

var hintPairs = []string{
	"Options.Format", "--format",
	"set Config.RAT to ltem", "add --rat ltem",
	"set Config.RAT to sidelink", "add --rat sidelink",
	"Options.Rate", "--rate",
	"Options.Frequency", "--freq",
	"Options.Channels", "--antennas",
	"UE.UplinkAntennas", "--ul-antennas",
	"Options.SkipBytes", "--skip-bytes",
	"Options.ReceiveGain", "--rx-gain",
	"set Config.RAT to nbiot", "add --rat nbiot",
	"UE.Sweep", "--sweep",
	"Config.Steps", "--steps",
	"UE.Provoke", "provoking the eNB (--drop-ack, --skip-msg3, --force-cqi)",
	"Member.Path", "a path of a UE's own (--ue-loss, --ue-distance, --ue-fading)",
	"Config.RetuneEARFCNs", "--retune-earfcns",
	"give it in Subscriber.K", "give it in $LTEUE_K or the configuration, and note that sudo needs -E to pass it on",
	"without the subscriber's keys", "without the keys in $LTEUE_K and $LTEUE_OPC",
	"a loopback measures it", "`lteue calibrate` measures it",
}

// addHints rewords an event of the library for the command's user.
func addHints(e event.Event) {
	switch e := e.(type) {
	case *event.Notice:
		e.Text = hints.Replace(e.Text)
	case *event.Summary:
		if e.Failure != nil {
			e.Evidence = hints.Replace(e.Evidence)
		}
	}
}
