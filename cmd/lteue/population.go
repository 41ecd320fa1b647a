package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/subscribers"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rt"
)

// populationFlags ask for many UEs.
type populationFlags struct {
	count          *int
	file           string
	loss, distance spread
	fading         string
}

func (p *populationFlags) flags(flags *pflag.FlagSet, config *rt.Config) {
	flags.Var(&optional[int]{&p.count, strconv.Atoi, "number"}, "ues", "run this many UEs, whose IMSIs count up, or the first so many of --subscribers")
	subscribersFlag(flags, &p.file, "run a UE for each subscriber in this `file`: srsEPC's user_db.csv, or CSV with a header")
	flags.DurationVar(&config.StartInterval, "start-interval", 0, "air time between the starts of the UEs (default 10ms in demo; in run, 10s shared out, within 10ms to 250ms)")
	flags.Var(&p.loss, "ue-loss", "give each UE a path loss of its own, in `dB`, such as 20 or 0..30")
	flags.Var(&p.distance, "ue-distance", "give each UE a distance of its own, in `metres`, such as 0..5k")
	flags.StringVar(&p.fading, "ue-fading", "", "give each UE fading of its own: Rayleigh, EPA, EVA or ETU with the Doppler shift, as in EVA5")
}

func subscribersFlag(flags *pflag.FlagSet, file *string, usage string) {
	flags.StringVar(file, "subscribers", "", usage)
}

// apply lists the UEs, if the flags ask for a list. It follows the setting of the one subscriber and its keys.
func (p *populationFlags) apply(flags *pflag.FlagSet, out *output, config *rt.Config) error {
	if p.count == nil && p.file == "" && !p.loss.set && !p.distance.set && p.fading == "" {
		return nil
	}
	switch {
	case config.StartInterval < 0:
		return errors.New("--start-interval cannot be negative")
	case config.StartInterval == 0 && flags.Changed("start-interval"):
		config.StartInterval = -1
	}
	entries, err := p.entries(out, config.UE.Subscriber)
	if err != nil {
		return err
	}
	for i, e := range entries {
		path := rt.Path{
			Loss: *cmp.Or(e.PathLoss, new(p.loss.at(i, len(entries)))), Distance: *cmp.Or(e.Distance, new(p.distance.at(i, len(entries)))),
			Fading: cmp.Or(e.Fading, p.fading),
		}
		config.UEs = append(config.UEs, rt.Member{Subscriber: e.Subscriber, Path: path})
	}
	return nil
}

func (p *populationFlags) entries(out *output, first rt.Subscriber) (entries []subscribers.Entry, err error) {
	if p.file == "" {
		members, err := rt.Members(first, *cmp.Or(p.count, new(1)))
		for _, m := range members {
			entries = append(entries, subscribers.Entry{Subscriber: m.Subscriber})
		}
		return entries, err
	}
	if entries, err = loadSubscribers(out, p.file); err != nil {
		return nil, err
	}
	count := *cmp.Or(p.count, new(len(entries)))
	if count < 1 || count > len(entries) {
		return nil, fmt.Errorf("--ues is %d, and %s has %d subscribers: give 1 to that many", count, p.file, len(entries))
	}
	for i := range entries {
		entries[i].APN = cmp.Or(entries[i].APN, first.APN)
	}
	return entries[:count], nil
}

func loadSubscribers(out *output, file string) ([]subscribers.Entry, error) {
	list, err := subscribers.Load(file)
	if err != nil {
		return nil, err
	}
	if len(list.Ignored) > 0 {
		out.warn(fmt.Sprintf("lteue: %s: these columns mean nothing here, and are ignored: %s", file, strings.Join(list.Ignored, ", ")))
	}
	return list.Entries, nil
}

// spread is a value, or a range over which the UEs lie evenly in their order.
type spread struct {
	from, to units.Hz
	set      bool
}

func (s *spread) Set(text string) error {
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	if err := cmp.Or(s.from.Set(from), s.to.Set(to)); err != nil {
		return errors.New("give a number, or a range such as 0..30")
	}
	s.set = true
	return nil
}

func (s *spread) String() string {
	if !s.set {
		return ""
	}
	return fmt.Sprintf("%g..%g", float64(s.from), float64(s.to))
}

func (*spread) Type() string { return "range" }

func (s *spread) at(i, count int) float64 {
	return float64(s.from) + float64(s.to-s.from)*float64(i)/float64(max(count-1, 1))
}
