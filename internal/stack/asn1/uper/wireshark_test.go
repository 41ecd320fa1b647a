package uper_test

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

var randomMessages = flag.Int("messages", 60, "random messages of each class that Wireshark decodes")

// class is a kind of message, with its Go type hidden.
type class struct {
	name string // after "lte-rrc." in the name of its dissector
	// decode also returns the encoding of what it decoded, if there is one.
	decode func(t testing.TB, data []byte) (tree uper.Node, again []byte, err error)
	random func(t testing.TB, rng *rand.Rand) (tree uper.Node, data []byte)
}

func classOf[T any](name string) class {
	roundTrip := func(t testing.TB, v *T, data []byte) {
		t.Helper()
		back, err := uper.Decode[T](data)
		require.NoError(t, err)
		require.Equal(t, v, back)
	}
	return class{
		name: name,
		decode: func(t testing.TB, data []byte) (uper.Node, []byte, error) {
			v, err := uper.Decode[T](data)
			if err != nil {
				return uper.Node{}, nil, err
			}
			again, _ := uper.Encode(v)
			if again != nil {
				roundTrip(t, v, again)
			}
			return uper.Tree(v), again, nil
		},
		random: func(t testing.TB, rng *rand.Rand) (uper.Node, []byte) {
			v := uper.Random[T](rng, unfitForRandom.MatchString)
			data, err := uper.Encode(v)
			require.NoError(t, err)
			roundTrip(t, v, data)
			return uper.Tree(v), data
		},
	}
}

var classes = []class{
	classOf[msg.BCCHDLSCHMessage]("bcch.dl.sch"),
	classOf[msg.DLCCCHMessage]("dl.ccch"),
	classOf[msg.DLDCCHMessage]("dl.dcch"),
	classOf[msg.ULCCCHMessage]("ul.ccch"),
	classOf[msg.ULDCCHMessage]("ul.dcch"),
	classOf[msg.PCCHMessage]("pcch"),
	classOf[msg.MCCHMessage]("mcch"),
	classOf[msg.SCMCCHMessageR13]("sc.mcch"),
	classOf[msg.UEEUTRACapability]("ue_eutra_cap"),
	classOf[nbmsg.BCCHDLSCHMessageNB]("bcch.dl.sch.nb"),
	classOf[nbmsg.PCCHMessageNB]("pcch.nb"),
	classOf[nbmsg.DLCCCHMessageNB]("dl.ccch.nb"),
	classOf[nbmsg.DLDCCHMessageNB]("dl.dcch.nb"),
	classOf[nbmsg.ULCCCHMessageNB]("ul.ccch.nb"),
	classOf[nbmsg.ULDCCHMessageNB]("ul.dcch.nb"),
}

// unfitForRandom matches the placeholders that later releases, and so Wireshark,
// have given contents, and the strings that it reads by another protocol's rules.
var unfitForRandom = regexp.MustCompile(`^(messageClassExtension|criticalExtensionsFuture|spare\d|ssid-r12|hnb-Name|lwip-Configuration-r13|` +
	`rrcConnectionResumeRequest-r13|ueCapabilityInformation$|nr-(Config|Sec|RadioBearer)|requested(FreqBandsNR|Capability)|scg-ConfigResponseNR|locationInfo-|flightPath-)`)

func TestRealMessagesAgreeWithWireshark(t *testing.T) {
	for _, c := range classes[:3] {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(testenv.Shared(t, "recordings/rrc/"+c.name+".hex"))
			require.NoError(t, err)
			var trees []uper.Node
			var pdus []wireshark.PDU
			identical := 0
			for _, line := range strings.Fields(string(text)) {
				data, err := hex.DecodeString(line)
				require.NoError(t, err)
				tree, again, err := c.decode(t, data)
				require.NoError(t, err, line)
				require.NotNil(t, again, line)
				if bytes.HasPrefix(data, again) {
					identical++
				}
				trees = append(trees, tree)
				pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc." + c.name, Data: data})
			}
			fields := compare(t, trees, pdus)
			t.Logf("%d messages, %d fields; %d encode to the same bits again", len(pdus), fields, identical)
		})
	}
}

func TestRandomMessagesAgreeWithWireshark(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(36, 331))
	var trees []uper.Node
	var pdus []wireshark.PDU
	for _, c := range classes {
		for range *randomMessages {
			tree, data := c.random(t, rng)
			trees = append(trees, tree)
			pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc." + c.name, Data: data})
		}
	}
	t.Logf("%d messages, %d fields", len(pdus), compare(t, trees, pdus))
}

// compare holds each tree against Wireshark's, and counts the simple fields.
func compare(t *testing.T, trees []uper.Node, pdus []wireshark.PDU) int {
	t.Helper()
	var m matcher
	for i, packet := range wireshark.Dissect(t, pdus) {
		protocols := packet.Find("fake-field-wrapper")
		require.NotEmpty(t, protocols, "%x", pdus[i].Data)
		top := children(protocols[0])
		require.NotEmpty(t, top, "%x", pdus[i].Data)
		assert.NoError(t, m.match(trees[i], top[0]), "%s %x", pdus[i].Dissector, pdus[i].Data)
	}
	require.NotZero(t, m.fields)
	return m.fields
}

// children leaves out what Wireshark adds to the ASN.1: the bits of PER itself,
// generated fields and expert notes.
func children(f wireshark.Field) []wireshark.Field {
	return slices.DeleteFunc(slices.Clone(f.Fields), func(child wireshark.Field) bool {
		item := child.Name == "" && strings.HasPrefix(child.Show, "Item ")
		return !item && !strings.HasPrefix(child.Name, "lte-rrc.")
	})
}

var typeName = regexp.MustCompile(`^lte-rrc\.[A-Z]\w+_element$`)

type matcher struct{ fields int }

func (m *matcher) match(ours uper.Node, theirs wireshark.Field) error {
	if ours.Value != nil {
		m.fields++
		if !sameValue(ours.Value, theirs) {
			return fmt.Errorf(" is %v, but Wireshark has %q", ours.Value, theirs.Label)
		}
		return nil
	}
	list := children(theirs)
	if len(list) == 1 && typeName.MatchString(list[0].Name) {
		list = children(list[0]) // a value inside an OCTET STRING has a level of its own
	}
	if len(list) != len(ours.Children) {
		return fmt.Errorf(" has %d fields, but Wireshark has %d", len(ours.Children), len(list))
	}
	for i, child := range ours.Children {
		other := list[i]
		if ours.List {
			other = children(other)[0]
		} else if !sameName(child.Name, other.Name) {
			return fmt.Errorf(" has %s, but Wireshark has %s", child.Name, other.Name)
		}
		if err := m.match(child, other); err != nil {
			return fmt.Errorf("/%s%w", child.Name, err)
		}
	}
	return nil
}

// renamed undoes Wireshark's own prefixes and the new names of Release 16 and 17.
var renamed = strings.NewReplacer("measObjectEUTRA_", "", "antennaInfoDedicated_ue_TransmitAntennaSelection_", "",
	"utra_q_", "q_", "geran_q_", "q_", "commonSF_Alloc_v1430", "commonSF_Alloc_r14",
	"Excluded", "Black", "excluded", "black", "Allowed", "White", "allowed", "white", "_r16", "_r9")

func sameName(ours, theirs string) bool {
	theirs = strings.TrimSuffix(theirs[strings.LastIndex(theirs, ".")+1:], "_element")
	return renamed.Replace(strings.ReplaceAll(ours, "-", "_")) == renamed.Replace(theirs) || strings.HasPrefix(theirs, "dummy")
}

func sameValue(ours any, theirs wireshark.Field) bool {
	octets := strings.ReplaceAll(theirs.Show, ":", "")
	switch v := ours.(type) {
	case int:
		return strconv.Itoa(v) == theirs.Show
	case bool:
		return v == (theirs.Show == "1" || theirs.Show == "True")
	case uper.Enum:
		return strings.Contains(theirs.Label, ": "+string(v)+" ")
	case []byte:
		return hex.EncodeToString(v) == octets
	case uper.Bits:
		var padded []byte
		for chunk := range slices.Chunk([]byte(v), 8) {
			padded = append(padded, byte(uper.Bits(chunk).Uint()<<(8-len(chunk))))
		}
		return hex.EncodeToString(padded) == octets || strconv.FormatUint(v.Uint(), 10) == theirs.Show
	}
	return strings.HasSuffix(theirs.Label, "NULL")
}
