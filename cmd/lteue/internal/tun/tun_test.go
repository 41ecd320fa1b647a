package tun

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/stack/traffic"
)

var ue, server = netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("198.51.100.7")

// The main thread is kept from the tests that spoil theirs, as it cannot end.
func init() { runtime.LockOSThread() }

// onSpareThread runs f on a thread that ends afterwards.
func onSpareThread(f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		result <- f()
	}()
	return <-result
}

func namespace(t *testing.T) string {
	name := fmt.Sprintf("lteue-test-%d", os.Getpid())
	path := filepath.Join(netnsFolder, name)
	if _, err := os.Stat(clonePath); err != nil || os.Geteuid() != 0 {
		t.Skip("needs root and " + clonePath)
	}
	require.NoError(t, os.MkdirAll(netnsFolder, 0o755))
	require.NoError(t, os.WriteFile(path, nil, 0o444))
	t.Cleanup(func() {
		_ = unix.Unmount(path, unix.MNT_DETACH)
		assert.NoError(t, os.Remove(path))
	})
	assert.Error(t, tryOpen(name), "a stale file")
	err := onSpareThread(func() error {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return err
		}
		return unix.Mount("/proc/thread-self/ns/net", path, "", unix.MS_BIND, "")
	})
	if err != nil {
		t.Skip("cannot make a namespace: ", err)
	}
	return name
}

func routes() string {
	table, _ := os.ReadFile("/proc/thread-self/net/route")
	return string(table)
}

func TestKernelExchangesPacketsThroughANamespace(t *testing.T) {
	name, before := namespace(t), routes()
	require.NoError(t, tryOpen(name))
	d, err := Open(Config{Netns: name})
	require.NoError(t, err)
	defer d.Close()
	for _, address := range []netip.Addr{ue.Next(), ue, ue} {
		require.NoError(t, d.Assign(Slot{}, address, 1400))
	}
	assert.Equal(t, before, routes())
	require.NoError(t, d.file.SetDeadline(time.Now().Add(10*time.Second)))

	var socket *net.UDPConn
	require.NoError(t, within(name, func(bool) error {
		link, err := net.InterfaceByName("lteue0")
		if err != nil {
			return err
		}
		addresses, _ := link.Addrs()
		assert.Equal(t, "1400 [192.0.2.2/24]", fmt.Sprint(link.MTU, addresses))
		socket, err = net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(server, traffic.EchoPort)))
		return err
	}))
	defer socket.Close()
	peer := traffic.NewHost(server, func(packet []byte) bool {
		_, err := d.Write(packet)
		return assert.NoError(t, err)
	})
	buf := make([]byte, 2000)
	forward := func() {
		n, err := d.Read(buf)
		require.NoError(t, err)
		require.True(t, peer.Receive(buf[:n]))
	}

	require.NoError(t, peer.Ping(traffic.Flow{To: ue, Count: 1, Size: 101}))
	peer.Tick()
	forward()
	assert.Equal(t, 1, peer.Pings().Received, "the kernel answers a ping")

	const burst = 3000
	for range burst {
		_, err := socket.Write([]byte("hello"))
		require.NoError(t, err)
	}
	for range burst {
		forward()
	}
	require.NoError(t, socket.SetDeadline(time.Now().Add(10*time.Second)))
	n, err := socket.Read(buf)
	require.NoError(t, err)
	assert.Equal(t, "hello", string(buf[:n]))

	time.AfterFunc(10*time.Millisecond, func() { d.Close() })
	_, err = d.Read(buf)
	assert.ErrorIs(t, err, os.ErrClosed)
}

// The test's namespace plays the host.
func TestHostKeepsItsDefaultRoute(t *testing.T) {
	require.NoError(t, within(namespace(t), func(bool) error {
		d, err := Open(Config{Name: "ue"})
		if err != nil {
			return err
		}
		assert.NoError(t, d.Assign(Slot{}, ue, 0))
		assert.Contains(t, routes(), "ue\t", "its subnet")
		assert.NotContains(t, routes(), "ue\t00000000")
		_, err = Open(Config{Name: "ue"})
		assert.ErrorContains(t, err, "in use")
		return d.Close()
	}))
}

func TestARefusalNamesTheFix(t *testing.T) {
	assert.ErrorContains(t, tryOpen("lteue-absent"), "sudo ip netns add lteue-absent")
	assert.ErrorContains(t, tryOpen("a/b"), "not the name")
	name := namespace(t)
	for _, netns := range []string{"", name} {
		assert.ErrorContains(t, onSpareThread(func() error {
			if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
				return err
			}
			var none [2]unix.CapUserData
			if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
				return err
			}
			if netns == "" {
				return tryOpen("")
			}
			target, err := os.Open(filepath.Join(netnsFolder, netns))
			if err != nil {
				return err
			}
			defer target.Close()
			return explain(visit(target, nil), Config{Netns: netns})
		}), "run with sudo")
	}
}

// tryOpen finds whatever would stop Open, and leaves nothing behind.
func tryOpen(netns string) error {
	d, err := Open(Config{Netns: netns})
	if err != nil {
		return err
	}
	return d.Close()
}

// The kernel is the other end here, so it judges the checksums and the routes.
func TestKernelSpeaksIPv6AndPicksThePDNByItsSubnet(t *testing.T) {
	if _, err := os.Stat("/proc/sys/net/ipv6"); err != nil {
		t.Skip("the kernel has no IPv6")
	}
	name, address := namespace(t), netip.MustParseAddr
	d, err := Open(Config{Netns: name, IPv6: true})
	require.NoError(t, err)
	defer d.Close()
	require.NoError(t, d.file.SetDeadline(time.Now().Add(30*time.Second)))
	first6, second6, second4 := address("2001:db8:0:1::2"), address("2001:db8:1:1::2"), address("10.46.0.2")
	require.NoError(t, d.Assign(Slot{}, ue, 1400))
	require.NoError(t, d.Assign(Slot{IPv6: true}, first6.Next(), 1400))
	require.NoError(t, d.Assign(Slot{IPv6: true}, first6, 1400))
	require.NoError(t, d.Assign(Slot{PDN: 1}, second4, 1500))
	require.NoError(t, d.Assign(Slot{PDN: 1, IPv6: true}, second6, 1500))

	buf := make([]byte, 2000)
	sourceFor := func(to string) netip.Addr {
		require.NoError(t, within(name, func(bool) error {
			socket, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(address(to), traffic.DiscardPort)))
			if err != nil {
				return err
			}
			defer socket.Close()
			_, err = socket.Write([]byte("odd"))
			return err
		}))
		n, err := d.Read(buf)
		require.NoError(t, err)
		p, err := traffic.Parse(buf[:n])
		require.NoError(t, err)
		return p.From
	}
	for to, from := range map[string]netip.Addr{"198.51.100.7": ue, "10.46.0.1": second4, "2001:db8::1": first6, "2001:db8:1::1": second6} {
		assert.Equal(t, from, sourceFor(to), to)
	}
	require.NoError(t, d.Withdraw(Slot{PDN: 1, IPv6: true}))
	assert.Equal(t, first6, sourceFor("2001:db8:7::1"), "by the default route")

	peer := traffic.NewHost(address("2001:db8::1"), func(packet []byte) bool {
		_, err := d.Write(packet)
		return assert.NoError(t, err)
	})
	require.NoError(t, peer.Ping(traffic.Flow{To: first6, Interval: 1, Size: 101}))
	// The kernel takes up an IPv6 address in the background, and drops what comes before.
	assert.Eventually(t, func() bool {
		peer.Tick()
		assert.NoError(t, d.file.SetDeadline(time.Now().Add(100*time.Millisecond)))
		n, _ := d.Read(buf)
		assert.NoError(t, d.file.SetDeadline(time.Time{}))
		return peer.Receive(buf[:n])
	}, 20*time.Second, time.Millisecond)
	assert.Equal(t, 1, peer.Pings().Received)
}
