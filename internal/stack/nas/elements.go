package nas

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"
)

// PLMN is a network's identity as NAS codes it (TS 24.008 10.5.1.13).
type PLMN [3]byte

func isDigits(s string, least, most int) bool {
	return len(s) >= least && len(s) <= most && strings.Trim(s, "0123456789") == ""
}

// String returns MCC and MNC, as in "001-01".
func (p PLMN) String() string {
	text := fmt.Sprintf("%x%x%x-%x%x%x", p[0]&15, p[0]>>4, p[1]&15, p[2]&15, p[2]>>4, p[1]>>4)
	return strings.TrimSuffix(text, "f")
}

// ParsePLMN reads MCC and MNC, as in "00101" or "001-01".
func ParsePLMN(s string) (PLMN, error) {
	d := strings.Replace(s, "-", "", 1)
	if !isDigits(d, 5, 6) {
		return PLMN{}, fmt.Errorf("%q is not a PLMN: write MCC and MNC, as in 001-01", s)
	}
	d += "?" // the filler, 0xf, for a two-digit MNC
	return PLMN{d[1]<<4 | d[0]&15, d[5]<<4 | d[2]&15, d[4]<<4 | d[3]&15}, nil
}

// Types of identity (TS 24.008 10.5.1.4).
const (
	IdentityIMSI   = 1
	IdentityIMEI   = 2
	IdentityIMEISV = 3
	identityTMSI   = 4
	identityGUTI   = 6
)

// EncodeDigits codes an IMSI, IMEI or IMEISV as a mobile identity.
func EncodeDigits(kind byte, digits string) []byte {
	out := []byte{digits[0]<<4 | byte(len(digits)%2)<<3 | kind}
	for digits += "?"; len(digits) > 2; digits = digits[2:] {
		out = append(out, digits[2]<<4|digits[1]&15)
	}
	return out
}

// DecodeDigits is the inverse of EncodeDigits.
func DecodeDigits(identity []byte) (kind byte, digits string) {
	if len(identity) == 0 {
		return 0, ""
	}
	var d []byte
	for _, b := range identity {
		d = append(d, '0'+b&15, '0'+b>>4)
	}
	return identity[0] & 7, strings.TrimSuffix(string(d[1:]), "?")
}

// GUTI is the temporary identity that an MME gives a UE. MMECode and MTMSI form the S-TMSI.
type GUTI struct {
	PLMN     PLMN
	MMEGroup uint16
	MMECode  uint8
	MTMSI    uint32
}

// Encode codes the GUTI as an EPS mobile identity (9.9.3.12).
func (g GUTI) Encode() []byte {
	out := binary.BigEndian.AppendUint16(append([]byte{0xf0 | identityGUTI}, g.PLMN[:]...), g.MMEGroup)
	return binary.BigEndian.AppendUint32(append(out, g.MMECode), g.MTMSI)
}

// DecodeGUTI reads an EPS mobile identity, if it is a GUTI.
func DecodeGUTI(b []byte) (GUTI, bool) {
	if len(b) < 11 || b[0]&7 != identityGUTI {
		return GUTI{}, false
	}
	return GUTI{PLMN(b[1:]), binary.BigEndian.Uint16(b[4:]), b[6], binary.BigEndian.Uint32(b[7:])}, true
}

// EncodeAPN codes a name as labels (TS 23.003 9.1).
func EncodeAPN(name string) (out []byte, err error) {
	legal := func(r rune) bool {
		return r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || r == '-' || r == '_')
	}
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || len(label) > 63 || len(name) > 99 || strings.TrimFunc(label, legal) != "" {
			return nil, fmt.Errorf("%q is not an APN: use up to 99 letters, digits and hyphens, in labels joined by dots", name)
		}
		out = append(append(out, byte(len(label))), label...)
	}
	return out, nil
}

// DecodeAPN returns the whole labels of a name, made safe to print.
func DecodeAPN(b []byte) string {
	var labels []string
	for {
		label, rest, ok := lv(AccessPoint, 0).cut(b)
		if !ok {
			return printable(strings.Join(labels, "."))
		}
		labels, b = append(labels, string(label)), rest
	}
}

func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s)
}

// gsmAlphabet is the default alphabet of TS 23.038 6.2.1.
const gsmAlphabet = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"

// decodeName reads a network name in packed septets or UCS-2 (TS 24.008 10.5.3.5a).
func decodeName(b []byte) string {
	if len(b) == 0 {
		return ""
	}
	var name []rune
	text := slices.Concat(b[1:], []byte{0})
	if b[0]>>4&7 == 1 {
		for ; len(text) > 2; text = text[2:] {
			name = append(name, rune(binary.BigEndian.Uint16(text)))
		}
		return printable(string(name))
	}
	alphabet := []rune(gsmAlphabet)
	for bit := 0; bit+7 <= 8*(len(b)-1)-int(b[0]&7); bit += 7 {
		name = append(name, alphabet[binary.LittleEndian.Uint16(text[bit/8:])>>(bit%8)&0x7f])
	}
	return printable(strings.TrimRight(string(name), "\r@"))
}

// Containers of the protocol configuration options (TS 24.008 10.5.6.3).
const (
	optionDNSv6 = 0x03
	optionDNS   = 0x0d
	optionMTU   = 0x10
)

// requestedOptions asks for the DNS servers of a PDN type, and for IPv4's MTU. That of IPv6 comes with the prefix.
func requestedOptions(kind PDNType) []byte {
	out := []byte{0x80}
	if kind&IPv4 != 0 {
		out = append(out, 0, optionDNS, 0, 0, optionMTU, 0)
	}
	if kind&IPv6 != 0 {
		out = append(out, 0, optionDNSv6, 0)
	}
	return out
}

// EncodeOptions codes DNS servers and the link's MTU.
func EncodeOptions(dns []netip.Addr, mtu uint16) []byte {
	out := []byte{0x80}
	for _, server := range dns {
		id := byte(optionDNS)
		if server.Is6() {
			id = optionDNSv6
		}
		out = append(append(out, 0, id, byte(server.BitLen()/8)), server.AsSlice()...)
	}
	return binary.BigEndian.AppendUint16(append(out, 0, optionMTU, 2), mtu)
}

// decodeOptions leaves out the servers that a PDN type cannot reach.
func decodeOptions(b []byte, kind PDNType) (dns []netip.Addr, mtu int) {
	for b = b[min(len(b), 1):]; len(b) > 2; {
		id := binary.BigEndian.Uint16(b)
		value, rest, _ := lv(Options, 0).cut(b[2:])
		switch server, _ := netip.AddrFromSlice(value); {
		case id == optionDNS && server.Is4() && kind&IPv4 != 0, id == optionDNSv6 && server.Is6() && kind&IPv6 != 0:
			dns = append(dns, server)
		case id == optionMTU && len(value) == 2:
			mtu = int(binary.BigEndian.Uint16(value))
		}
		b = rest
	}
	return dns, mtu
}

// timerValue reads a GPRS timer (TS 24.008 10.5.7.3) in subframes; zero means deactivated.
func timerValue(b byte) int {
	return int(b&31) * [8]int{2, 60, 360, 60, 60, 60, 60, 0}[b>>5] * second
}

// longTimerValue returns a GPRS timer 3 in subframes (TS 24.008 10.5.7.4a).
func longTimerValue(b byte) (subframes int, deactivated bool) {
	unit := [8]int{10 * minute, hour, 10 * hour, 2 * second, 30 * second, minute, hour, 0}[b>>5]
	return int(b&31) * unit, unit == 0
}

// extendedPeriod returns the T3412 extended value, in which one unit of a GPRS timer 3 is 320 hours; zero means deactivated.
func extendedPeriod(b byte) int {
	const longestUnit = 6
	subframes, _ := longTimerValue(b)
	if b>>5 == longestUnit {
		return 320 * subframes
	}
	return subframes
}

// Period returns the T3412 that an accept gives in subframes, which is 0 if it is deactivated.
func (m Message) Period() (subframes int, given bool) {
	if m.IEs[T3412Extended] != nil {
		return extendedPeriod(m.Byte(T3412Extended)), true
	}
	return timerValue(m.Byte(T3412)), m.IEs[T3412] != nil
}

// EncodePeriod returns the elements that give T3412, or deactivate it for 0. A time that they cannot hold is rounded up.
func EncodePeriod(subframes int) IEs {
	const deactivated, longest = 0xe0, 0x5f
	if subframes == 0 {
		return IEs{T3412: {deactivated}}
	}
	plain, extended := nearestTimer(timerValue, subframes), nearestTimer(extendedPeriod, subframes)
	if plain != 0 && timerValue(plain) <= extendedPeriod(extended) {
		return IEs{T3412: {plain}}
	}
	return IEs{T3412: {cmp.Or(plain, longest)}, T3412Extended: {extended}}
}

// nearestTimer returns the code of the shortest time that is at least so long, or 0 if there is none.
func nearestTimer(value func(byte) int, subframes int) (code byte) {
	const deactivated = 0xe0
	for b := range deactivated {
		if v := value(byte(b)); subframes > 0 && v >= subframes && (code == 0 || v < value(code)) {
			code = byte(b)
		}
	}
	return code
}
