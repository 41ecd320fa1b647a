package subscribers

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
)

const (
	// identityDigits is the length of an IMEI, and the most of an IMSI.
	identityDigits = 15
	maxPathLoss    = 200   // dB
	maxDistance    = 100e3 // metres, the reach of the timing advance
	asText         = "if a spreadsheet has changed it, format the column as text"
)

// record is a row by the meaning of its fields.
type record [columnCount]string

var (
	identity = regexp.MustCompile(`^\d{6,15}$`)
	decimal  = regexp.MustCompile(`^\+?\d*[.,]?\d*([eE][-+]?\d+)?$`)
	// In 1,500 and 1.500 the mark may be a decimal one or one of thousands.
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

func (r *record) entry(srsEPC bool, delimiter rune) (e Entry, err error) {
	e.IMSI, e.APN, e.IMEI, e.Fading = r[imsi], r[apn], r[imei], r[fading]
	if srsEPC && identity.MatchString(e.IMSI) { // srsEPC reads it as a number
		e.IMSI = strings.Repeat("0", identityDigits-len(e.IMSI)) + e.IMSI
	}
	var errLoss, errDistance error
	e.PathLoss, errLoss = number(r[pathLoss], "path loss", "dB", maxPathLoss, delimiter)
	e.Distance, errDistance = number(r[distance], "distance", "m", maxDistance, delimiter)
	err = cmp.Or(checkIdentities(&e.Subscriber), r.keys(&e.Subscriber), errLoss, errDistance, checkFading(e.Fading))
	return e, err
}

func checkIdentities(s *rt.Subscriber) error {
	switch {
	case !identity.MatchString(s.IMSI):
		return errors.New("the IMSI must be 6 to 15 decimal digits; " + asText)
	case s.IMSI[0] == '1' && len(s.IMSI) < identityDigits: // no MCC starts with 1
		return errors.New("the IMSI has lost its leading zeros; " + asText)
	case s.IMEI != "" && (!identity.MatchString(s.IMEI) || len(s.IMEI) != identityDigits):
		return errors.New("the IMEI must be 15 decimal digits; " + asText)
	case s.APN == "":
		return nil
	}
	if _, err := security.ParseKey(s.APN); err == nil {
		return errors.New("the APN is a key: check the order of the columns")
	}
	if _, err := nas.EncodeAPN(s.APN); err != nil {
		return errors.New("the APN must be labels of letters, digits and hyphens, joined by dots")
	}
	return nil
}

func (r *record) keys(s *rt.Subscriber) error {
	switch strings.ToLower(r[auth]) {
	case "xor":
		s.XOR = true
	case "", "mil", "milenage":
	default:
		return errors.New("the algorithm must be mil or xor")
	}
	opcText, opText := r[opc], r[op]
	// With a type, it decides, whatever the key's column is called.
	switch given, kind := cmp.Or(r[opOrOPc], opcText, opText), strings.ToLower(r[opType]); {
	case given != opcText+opText+r[opOrOPc]:
		return errors.New("it has both an OP and an OPc: give one")
	case given == "" && !s.XOR:
		return errors.New("it has neither an OPc nor an OP, and Milenage needs one")
	case kind == "opc":
		opcText, opText = given, ""
	case kind == "op":
		opcText, opText = "", given
	case kind != "" || r[opOrOPc] != "":
		return errors.New("the OP's type must be op or opc")
	}
	if r[k] == "" {
		return errors.New("it has no K")
	}
	return cmp.Or(readKey(&s.K, "K", r[k]), readKey(&s.OPc, "OPc", opcText), readKey(&s.OP, "OP", opText))
}

// readKey also takes a key in groups, as Open5GS shows it.
func readKey(key *rt.Key, name, field string) error {
	if field == "" {
		return nil
	}
	digits := strings.ToLower(strings.NewReplacer(" ", "", ":", "").Replace(field))
	if _, err := security.ParseKey(digits); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	*key = rt.Key(strings.TrimPrefix(digits, "0x"))
	return nil
}

// number returns nil for an empty field. Where fields are not parted by commas, a comma may be the decimal mark.
func number(field, name, unit string, most float64, delimiter rune) (value *float64, err error) {
	if field == "" {
		return value, nil
	}
	field = strings.TrimSpace(strings.TrimSuffix(strings.ToLower(field), strings.ToLower(unit)))
	if thousands.MatchString(field) && (delimiter == ';' || strings.Contains(field, ",")) {
		return nil, fmt.Errorf("the %s could have a decimal mark or one of thousands: write it with no mark, or with fewer decimals", name)
	}
	parsed, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
	if !decimal.MatchString(field) || err != nil || parsed > most {
		return nil, fmt.Errorf("the %s must be a number from 0 to %g %s", name, most, unit)
	}
	return &parsed, nil
}

func checkFading(name string) error {
	const maxDoppler = 2000 // Hz
	if name == "" {
		return nil
	}
	if _, doppler, err := channel.ParseModel(name); err != nil || doppler > maxDoppler {
		return fmt.Errorf("the fading must be AWGN, or Rayleigh, EPA, EVA, ETU or HST with a Doppler shift of up to %d Hz, as in EVA70", maxDoppler)
	}
	return nil
}
