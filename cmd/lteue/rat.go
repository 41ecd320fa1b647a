package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/rt"
)

func ratFlag(flags *pflag.FlagSet, config *rt.Config) {
	words := map[string]rt.RAT{"lte": rt.LTE, "ltem": rt.LTEM, "nbiot": rt.NBIoT, "sidelink": rt.Sidelink}
	flags.Var(&choice[rt.RAT]{&config.RAT, words}, "rat", "radio access technology: lte, ltem for LTE-M, nbiot or sidelink (default lte)")
}

// bandwidthReducedFlags describe an LTE-M UE that transmits. mode is set to "A" or "B" if one is given.
func bandwidthReducedFlags(flags *pflag.FlagSet, ue *rt.BandwidthReduced, mode *string, usage string) {
	flags.BoolVar(&ue.FullDuplex, "full-duplex", false, "LTE-M: receive while transmitting in FDD (default: half duplex)")
	flags.Var(&ceMode{choice[string]{mode, map[string]string{"a": "A", "b": "B"}}, ue}, "ce-mode", usage)
}

// ceMode is --ce-mode. With A the UE has no other.
type ceMode struct {
	choice[string]
	ue *rt.BandwidthReduced
}

func (m *ceMode) Set(word string) error {
	err := m.choice.Set(word)
	m.ue.ModeAOnly = *m.value == "A"
	return err
}

// category is --category: a number, or one of LTE-M or NB-IoT, which implies that RAT.
type category rt.Config

func (c *category) Set(word string) (err error) {
	word = strings.ToLower(word)
	switch word {
	case "m1", "m2":
		c.Category, c.BandwidthReduced.CategoryM2 = 0, word == "m2"
		if c.RAT == "" {
			c.RAT = rt.LTEM
		}
	case "nb1", "nb2":
		c.Category, c.CategoryNB2 = 0, word == "nb2"
		if c.RAT == "" {
			c.RAT = rt.NBIoT
		}
	default:
		if c.Category, err = strconv.Atoi(word); err != nil {
			return fmt.Errorf("%q is neither a number nor m1, m2, nb1 or nb2", word)
		}
	}
	return nil
}

func (c *category) String() string {
	if c.BandwidthReduced.CategoryM2 {
		return "m2"
	}
	if c.CategoryNB2 {
		return "nb2"
	}
	return strconv.Itoa(c.Category)
}

func (*category) Type() string { return "category" }
