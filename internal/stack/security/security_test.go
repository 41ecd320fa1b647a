package security

import (
	"bytes"
	"crypto/cipher"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type row []string

func (r row) bytes(i int) []byte {
	b, _ := hex.DecodeString(r[i])
	return b
}

func (r row) number(i int) int {
	n, _ := strconv.Atoi(r[i])
	return n
}

func (r row) key(i int) Key { return newKey(r.bytes(i)) }

func rows(t *testing.T, name string) (all []row) {
	text, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	for line := range strings.Lines(string(text)) {
		if line[0] != '#' {
			all = append(all, strings.Fields(line))
		}
	}
	return all
}

func TestAlgorithmsMatchTheTestSets(t *testing.T) {
	sets := rows(t, "algorithms.txt")
	require.Len(t, sets, 35)
	for i, r := range sets {
		id, bits := r[0][3]-'0', r.number(5)
		p, err := NewProtector(Suite{Ciphering(id), Integrity(id), r.key(1), r.key(1)})
		require.NoError(t, err)
		in := Input{uint32(r.number(2)), uint8(r.number(3)), Direction(r.number(4))}
		data, want := r.bytes(6), r.bytes(7)
		if r[0][1] == 'I' {
			assert.Equal(t, binary.BigEndian.Uint32(want), p.mac(data, bits, in), "row %d, %s", i, r[0])
			continue
		}
		data = data[:(bits+7)/8]
		p.Cipher(data, data, in)
		data[len(data)-1] &= 0xff << (-bits & 7)
		assert.Equal(t, want[:len(data)], data, "row %d, %s", i, r[0])
	}
}

// Long packets are cut in three, so every length around the cuts is held to the library's counter mode.
func TestEEA2IsCounterModeAtEveryLength(t *testing.T) {
	key := [16]byte([]byte("0123456789abcdef"))
	p, err := NewProtector(Suite{Ciphering: EEA2, CipherKey: newKey(key[:])})
	require.NoError(t, err)
	in, counter := Input{0x89abcdef, 0x15, Downlink}, row{"89abcdefac0000000000000000000000"}.bytes(0)
	plain := bytes.Repeat([]byte("any packet "), 830)
	want := make([]byte, len(plain))
	cipher.NewCTR(newAES(key), counter).XORKeyStream(want, plain)
	for i := range 600 {
		n := i + i/400*8500
		apart, inPlace := make([]byte, n+1), bytes.Clone(plain[:n+1])
		p.Cipher(apart, plain[:n], in)
		p.Cipher(inPlace[:n], inPlace[:n], in)
		require.Equal(t, append(want[:n:n], 0), apart, "%d bytes", n)
		require.Equal(t, append(want[:n:n], plain[n]), inPlace, "%d bytes", n)
	}
	assert.Zero(t, testing.AllocsPerRun(10, func() { p.Cipher(plain, plain, in) }))
}

func TestMilenageMatchesTheTestSets(t *testing.T) {
	sets := rows(t, "milenage.txt")
	require.Len(t, sets, 6)
	for _, r := range sets {
		for _, c := range []Credentials{{K: r.key(0), OP: r.key(4)}, {K: r.key(0), OPc: r.key(5)}} {
			require.NoError(t, c.Validate())
			o := c.run([16]byte(r.bytes(1)), uint48(r.bytes(2)), binary.BigEndian.Uint16(r.bytes(3)))
			got := fmt.Sprintf("%x %x %x %x %x %012x %012x", o.macA, o.macS, o.res, o.ck.bytes(), o.ik.bytes(), o.ak, o.akStar)
			assert.Equal(t, strings.Join(r[6:], " "), got)
		}
	}
}

// With K zero, XDOUT is RAND, and each output can be read off TS 34.108 8.1.2.1.
func TestXOR(t *testing.T) {
	rand := row{"000102030405060708090a0b0c0d0e0f"}.bytes(0)
	v := Credentials{XOR: true}.Challenge([16]byte(rand), 0x10, 0x8000)
	assert.Equal(t, "0001020304050607 0102030405060708090a0b0c0d0e0f00 02030405060708090a0b0c0d0e0f0001 03040506071880000001020304158607",
		fmt.Sprintf("%x %x %x %x", v.RES, v.CK.bytes(), v.IK.bytes(), v.AUTN))
}

func TestUSIMRefusesStaleAndForgedChallenges(t *testing.T) {
	r := rows(t, "milenage.txt")[0]
	c := Credentials{K: r.key(0), OPc: r.key(5)}
	usim := NewUSIM(c, 0)
	try := func(sqn uint64) error {
		v := c.Challenge([16]byte{1}, sqn, 0x8000)
		_, err := usim.Authenticate(v.RAND, v.AUTN)
		return err
	}
	assert.NoError(t, try(3*indices+1))
	assert.ErrorIs(t, try(3*indices+1), ErrSync)
	assert.ErrorIs(t, try(2*indices+1), ErrSync)
	assert.NoError(t, try(2*indices+2), "another index")

	auts := usim.AUTS([16]byte{1})
	sqn, ok := c.Resynchronise([16]byte{1}, auts)
	assert.True(t, ok)
	assert.EqualValues(t, 3*indices+1, sqn)
	auts[13]++
	_, ok = c.Resynchronise([16]byte{1}, auts)
	assert.False(t, ok)

	c.K = r.key(1)
	assert.ErrorIs(t, try(1000), ErrMAC)
}

// The input strings are written out as TS 33.401 Annex A lays them down, and
// the digests are those of Python's hmac.
func TestHandoverKeys(t *testing.T) {
	k := newKey([]byte("0123456789abcdef0123456789abcdef"))
	assert.Equal(t, "c8aad91ab5c7060481ef36f3c950411e4af95c3f70445ede279f0c933406c0a9", hex.EncodeToString(NextHop(k, k).bytes()), "12 key 0020")
	assert.Equal(t, "a1991ad795fb2dab40643b941cddc64bf2d58d56559ec8843eba86a76e66d7f1", hex.EncodeToString(KeNBStar(k, 301, 3350).bytes()), "13 012d 0002 0d16 0002")
	assert.Equal(t, "dcfcfca28e3fdbf6ab211b58fe5d40ded5b30cdbc769f89cf8b8546a12027eda", hex.EncodeToString(KeNBStar(k, 301, 66886).bytes()), "13 012d 0002 010546 0003")
	assert.Equal(t, "3041b87ae08440fb0884273667e847e59fd5ee504cb132afabe8a8d12cd05e19", hex.EncodeToString(UserSuite(k, EEA2).CipherKey.bytes()), "15 05 0001 02 0001")
}

func TestKeysNeverPrint(t *testing.T) {
	key, err := ParseKey(" 0x" + strings.Repeat("7A", 16))
	require.NoError(t, err)
	p, err := NewProtector(Suite{EEA2, EIA2, key, key})
	require.NoError(t, err)
	type holder struct {
		Open   Key
		hidden Key
		p      *Protector
		usim   *USIM
	}
	for _, v := range []any{key, &key, p, holder{key, key, p, NewUSIM(Credentials{K: key}, 0)}} {
		js, err := json.Marshal(v)
		require.NoError(t, err)
		out := string(js)
		for verb := 'A'; verb <= 'z'; verb++ {
			for _, flag := range []string{"%", "%+", "%#"} {
				out += fmt.Sprintf(flag+string(verb), v)
			}
		}
		assert.NotRegexp(t, `(?i)zzzz|(7a){7}|0x7a\b|\b122\b`, out)
	}
	assert.Equal(t, "[redacted]", fmt.Sprintf("%x", key))
}

func TestBadSettingsAreNamed(t *testing.T) {
	for _, digits := range []string{"7a7a", strings.Repeat("7a", 15) + "7g"} {
		_, err := ParseKey(digits)
		assert.ErrorContains(t, err, "32 hexadecimal digits")
		assert.NotContains(t, err.Error(), "7a")
	}
	k := newKey(make([]byte, 16))
	assert.ErrorContains(t, Credentials{}.Validate(), "K is not set")
	assert.ErrorContains(t, Credentials{K: k}.Validate(), "needs OP or OPc")
	assert.ErrorContains(t, Credentials{K: k, OP: k, OPc: k}.Validate(), "both")
	_, err := NewProtector(Suite{Ciphering: 4})
	assert.ErrorContains(t, err, "EEA4")
}

func BenchmarkCipher(b *testing.B) {
	for eea := EEA1; eea <= EEA3; eea++ {
		b.Run(eea.String(), func(b *testing.B) {
			p, _ := NewProtector(Suite{Ciphering: eea})
			packet := make([]byte, 1500)
			b.SetBytes(int64(len(packet)))
			b.ReportAllocs()
			for b.Loop() {
				p.Cipher(packet, packet, Input{})
			}
		})
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add("0x" + strings.Repeat("7A", 16))
	f.Fuzz(func(t *testing.T, digits string) {
		if key, err := ParseKey(digits); err == nil {
			assert.Contains(t, strings.ToLower(digits), hex.EncodeToString(key.bytes()))
		}
	})
}
