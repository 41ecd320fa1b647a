package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/plan"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// searchFlags are those of every command that looks for a cell.
func searchFlags(flags *pflag.FlagSet, config *rt.Config) {
	ratFlag(flags, config)
	flags.IntSliceVar(&config.PCIs, "pci", nil, "the only cell that may be used, or several with commas")
	flags.Var((*units.Hz)(&config.MaxOffset), "max-offset", "how far from the centre a carrier is searched (default 150k)")
	flags.BoolVar(&config.SwapIQ, "swap-iq", false, "exchange I and Q of the received samples")
	flags.DurationVar(&config.Duration, "duration", 0, "air time to run for, such as 1s")
	flags.DurationVar(&config.Timeout, "timeout", 0, "air time that one stage may take (default 10s on a radio, or 60s in NB-IoT; no limit on a recording)")
}

// receiverFlags are those of every command that receives a connection.
func receiverFlags(flags *pflag.FlagSet, config *rt.Config) {
	flags.Var(&choice[event.Stage]{&config.Until, plan.StageWords()}, "until", "stop with status 0 at this stage: cell, si, rach, attach, or any stage from mib on")
	flags.Var((*category)(config), "category", "UE category, which sizes the soft buffer: 1 to 12 or 20, m1 or m2 for LTE-M, or nb1 or nb2 for NB-IoT (default 4, or the highest that the carriers allow)")
	flags.Var((*frequencies)(&config.Carriers), "carrier-freqs", "the downlink carriers that lie side by side in one wide stream, with commas; the first is camped on")
	buffers := map[string]rt.SoftBuffer{"auto": rt.DetectSoftBuffer, "limited": rt.LimitedSoftBuffer, "full": rt.FullSoftBuffer}
	flags.Var(&choice[rt.SoftBuffer]{&config.SoftBuffer, buffers}, "soft-buffer", "the eNB's circular buffer: limited by the category, full as in srsENB, or auto")
}

// followFlags say whose connection is followed.
func followFlags(flags *pflag.FlagSet, follow *rt.Follow) {
	flags.Uint16Var(&follow.RNTI, "rnti", 0, "the connection to follow, such as 0x46 or 70")
	flags.IntVar(&follow.TransmissionMode, "tm", 0, "its transmission mode, where RRC cannot be read")
	flags.Var(&optional[float64]{&follow.PA, parseFloat, "dB"}, "p-a", "its P_A, where RRC cannot be read")
	flags.Var(&optional[bool]{&follow.QAM256, strconv.ParseBool, "bool"}, "256qam", "whether it uses the MCS table with 256QAM, where RRC cannot be read")
	flags.Lookup("256qam").NoOptDefVal = "true"
}

func parseFloat(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(text), "db")), 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

// frequencies is a flag that takes several, with commas.
type frequencies []float64

func (f *frequencies) Set(text string) error {
	*f = nil
	for word := range strings.SplitSeq(text, ",") {
		hz, err := units.ParseHz(strings.TrimSpace(word))
		if err != nil {
			return err
		}
		*f = append(*f, hz)
	}
	return nil
}

func (f *frequencies) String() string {
	var words []string
	for _, hz := range *f {
		words = append(words, strconv.FormatFloat(hz, 'f', -1, 64))
	}
	return strings.Join(words, ",")
}

func (*frequencies) Type() string { return "hz,hz" }

// choice is a flag that takes one of some words, in any letter case.
type choice[T comparable] struct {
	value *T
	words map[string]T
}

func (c *choice[T]) Set(word string) error {
	value, ok := c.words[strings.ToLower(word)]
	if !ok {
		return fmt.Errorf("the nearest choice is %q, among %s", suggest.Word(word, c.choices()), strings.Join(c.choices(), ", "))
	}
	*c.value = value
	return nil
}

func (c *choice[T]) choices() []string { return slices.Sorted(maps.Keys(c.words)) }

func (c *choice[T]) String() string {
	for _, word := range c.choices() {
		if c.words[word] == *c.value {
			return word
		}
	}
	return ""
}

func (*choice[T]) Type() string { return "word" }

// optional is a flag for which the zero value differs from not being given.
type optional[T any] struct {
	value **T
	parse func(string) (T, error)
	name  string
}

func (o *optional[T]) Set(text string) error {
	value, err := o.parse(text)
	if err == nil {
		*o.value = &value
	}
	return err
}

func (o *optional[T]) String() string {
	if *o.value == nil {
		return ""
	}
	return fmt.Sprint(**o.value)
}

func (o *optional[T]) Type() string { return o.name }
