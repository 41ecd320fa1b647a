package nas

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// captured returns the values of some fields in those frames of one of Open5GS's captures that a filter lets through.
func captured(t *testing.T, name, filter string, fields ...string) []string {
	tree := os.Getenv("OPEN5GS_DIR")
	if tree == "" {
		t.Skip("needs $OPEN5GS_DIR, a checkout of Open5GS")
	}
	arguments := []string{"-n", "-r", filepath.Join(tree, "docs/assets/pcapng", name+".pcapng"), "-Y", filter, "-T", "fields"}
	for _, field := range fields {
		arguments = append(arguments, "-e", field)
	}
	out, err := exec.Command(testenv.Program(t, "tshark"), arguments...).Output()
	require.NoError(t, err)
	return strings.Fields(strings.ReplaceAll(string(out), ",", " "))
}

func shown(tree wireshark.Field, names ...string) (values []string) {
	for _, name := range names {
		for _, field := range tree.Find(name) {
			values = append(values, field.Show)
		}
	}
	return values
}

// The captures are not ciphered. Each message is protected afresh, with the PTI that this UE expects.
func TestOpen5GSCaptures(t *testing.T) {
	var pdus []wireshark.PDU
	for _, name := range []string{"testattach", "srsenb", "ipsec_reg", "nonipsec_reg", "volte"} {
		for _, digits := range captured(t, name, "s1ap.procedureCode in {5, 9, 11}", "s1ap.NAS_PDU", "s1ap.nAS_PDU") {
			pdus = append(pdus, wireshark.PDU{Dissector: "nas-eps", Data: unhex(digits)})
		}
	}
	met := map[Type]int{}
	for i, tree := range wireshark.Dissect(t, pdus) {
		_, body := Peek(pdus[i].Data)
		m, err := DecodeDownlink(body)
		require.NoError(t, err)
		met[m.Type]++
		var r *rig
		switch m.Type {
		case AttachAccept:
			r = newRig(t, Config{Type: IPv4v6}, secured)
			m.IEs[ESMContainer][1] = r.pti
			require.Equal(t, "074300035200c2", r.tell(fmt.Sprintf("%x", body)))
			assert.Contains(t, fmt.Sprint(tree.Find("gsm_a.gm.gmm.gprs_timer")[0]), fmt.Sprintf(" %d min", r.update.period/minute))
			assert.Equal(t, shown(tree, "nas_eps.emm.tai_tac")[0], fmt.Sprint(r.areas[0].TAC))
		case UpdateAccept:
			r = movedRig(t)
			assert.Equal(t, len(tree.Find("nas_eps.emm.m_tmsi")) > 0, r.tell(fmt.Sprintf("%x", body)) == "074a")
			assert.Contains(t, fmt.Sprint(tree.Find("gsm_a.gm.gmm.gprs_timer")[0]), fmt.Sprintf(" %d min", r.last().Update.Period/minute))
			assert.Equal(t, shown(tree, "nas_eps.emm.tai_tac")[0], fmt.Sprint(r.areas[0].TAC))
			assert.True(t, r.Session().Active())
			continue
		case ActivateDefaultBearerRequest:
			r = withIMS(t, PDN{Type: IPv4v6})
			body[1] = r.pti
			require.Equal(t, "6200c2", r.tell(fmt.Sprintf("%x", body)))
		case ActivateDedicatedBearerRequest:
			r = withIMS(t, PDN{})
			r.tell(dualBearer)
			assert.Equal(t, "7200c6", r.tell(fmt.Sprintf("%x", body)))
			continue
		default:
			continue
		}
		s := r.pdns[len(r.pdns)-1].Session
		want := shown(tree, "gsm_a.gm.sm.apn", "nas_eps.esm.pdn_ipv4")
		assert.Equal(t, fmt.Sprint(want), fmt.Sprint([]string{s.APN, s.Address.String()}))
		servers := shown(tree, "gsm_a.gm.sm.pco.dns.ipv4")
		if identifier := shown(tree, "nas_eps.esm.pdn_ipv6_if_id"); identifier != nil {
			assert.Equal(t, unhex(strings.ReplaceAll(identifier[0], ":", "")), s.IPv6.AsSlice()[8:])
			servers = slices.Concat(shown(tree, "gsm_a.gm.sm.pco.dns.ipv6"), servers)
		}
		assert.Equal(t, fmt.Sprint(servers), fmt.Sprint(s.DNS))
	}
	t.Log(met)
	assert.NotZero(t, met[AttachAccept]*met[UpdateAccept]*met[ActivateDefaultBearerRequest]*met[ActivateDedicatedBearerRequest])

	const tunnelHeader = 8 // of GTP-U
	values := captured(t, "testattach", "icmpv6.type == 134", "udp.payload", "icmpv6.opt.prefix")
	a, ok := traffic.ParseAdvertisement(unhex(values[0])[tunnelHeader:])
	assert.True(t, ok)
	assert.Equal(t, values[1]+"/64", a.Prefix.String())
}

func TestOpen5GSHashesTheRequestAlike(t *testing.T) {
	const attachRequest, securityModeCommand = "nas_eps.nas_msg_emm_type == 0x41", "nas_eps.nas_msg_emm_type == 0x5d"
	compared := 0
	for _, name := range []string{"testattach", "srsenb", "ipsec_reg", "nonipsec_reg", "volte"} {
		var hashes [][]byte
		for _, digits := range captured(t, name, attachRequest, "s1ap.NAS_PDU") {
			_, body := Peek(unhex(digits))
			hashes = append(hashes, security.HashMME(body))
		}
		for _, digits := range captured(t, name, securityModeCommand, "s1ap.NAS_PDU") {
			_, body := Peek(unhex(digits))
			m, err := DecodeDownlink(body)
			require.NoError(t, err)
			if hash := m.IEs[HashMME]; hash != nil {
				assert.Contains(t, hashes, hash, name)
				compared++
			}
		}
	}
	t.Log(compared, "hashes")
	assert.Positive(t, compared)
}
