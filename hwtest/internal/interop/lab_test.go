package interop

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/host/testenv"
)

var lteue = flag.String("lteue", "", "the program to test; without it, nothing is run")

const (
	imsi, k, opc = "001010123456780", "00112233445566778899aabbccddeeff", "63bfa50ee6523365ff14c1f45f88737d"
	gateway      = "172.16.0.1"
	// patience bounds any wait. srsRAN's first start plans FFTs for a long time.
	patience = 2 * time.Minute
)

// cell describes the eNB. Extra holds flags of srsenb.
type cell struct {
	prb, mode int
	extra     []string
	// withoutENB leaves its start to the test.
	withoutENB bool
}

func (c cell) String() string { return fmt.Sprintf("%dprb-tm%d", c.prb, c.mode) }

func (c cell) antennas() int { return min(c.mode, 2) }

// link returns device_args for the end that sends on the first port.
func (c cell) link(tx, rx int) string {
	args := map[int]string{15: "base_srate=3.84e6", 25: "base_srate=5.76e6", 50: "base_srate=11.52e6", 100: "base_srate=23.04e6"}[c.prb]
	for i := range c.antennas() {
		args += fmt.Sprintf(",tx_port%d=tcp://127.0.0.1:%d,rx_port%[1]d=tcp://127.0.0.1:%[3]d", i, tx+100*i, rx+100*i)
	}
	return args
}

// lab is an EPC and an eNB in a network namespace of their own, and a second namespace for the UE's TUN device.
type lab struct {
	testing.TB
	cell
	folder, core, handset string
	environment           []string
}

func newLab(tb testing.TB, c cell) *lab {
	if *lteue == "" {
		tb.Skip("run it with `make interop`")
	}
	require.Zero(tb, os.Geteuid(), "the lab needs root, for its network namespaces and TUN devices")
	l := &lab{TB: tb, cell: c, folder: tb.TempDir(), core: fmt.Sprint("lteue-core-", os.Getpid()), handset: fmt.Sprint("lteue-ue-", os.Getpid())}
	for _, namespace := range []string{l.core, l.handset} {
		l.must("ip", "netns", "add", namespace)
		tb.Cleanup(func() { l.must("ip", "netns", "del", namespace) })
		l.must("ip", "-n", namespace, "link", "set", "lo", "up")
	}
	l.environment = append(l.standInForSCTP(), "LD_LIBRARY_PATH="+filepath.Join(os.Getenv("SRSRAN_DIR"), "/build/lib/src/phy/rf")+":"+os.Getenv("LD_LIBRARY_PATH"))

	var rows string
	for i := range 3 { // the IMSI ends in 0
		rows += fmt.Sprintf("ue%d,mil,%s%[1]d,%[3]s,opc,%s,8000,000000001234,7,dynamic\n", i, imsi[:len(imsi)-1], k, opc)
	}
	users := l.write("users.csv", rows)
	l.startSRSRAN("epc", "--hss.db_file="+users, "--spgw.sgi_if_addr="+gateway).await("SP-GW Initialized")
	if !c.withoutENB {
		l.startSRSRAN("enb", l.enbFlags()...).await("eNodeB started")
	}
	l.write("lteue.toml", fmt.Sprintf("radio = 'zmq'\nradio-args = '%s'\nearfcn = 3350\nimsi = '%s'\nk = '%s'\nopc = '%s'\n", c.link(2001, 2000), imsi, k, opc))
	return l
}

func (l *lab) enbFlags() []string {
	return append([]string{
		"--enb_files.sib_config=" + l.example("enb", "sib"), "--enb_files.rb_config=" + l.example("enb", "rb"),
		"--enb_files.rr_config=" + l.example("enb", "rr"), fmt.Sprint("--enb.n_prb=", l.prb), fmt.Sprint("--enb.tm=", l.mode),
		fmt.Sprint("--enb.nof_ports=", l.antennas()), "--rf.device_name=zmq", "--rf.device_args=" + l.link(2000, 2001),
	}, l.extra...)
}

// standInForSCTP returns the environment that lets S1 work on a kernel without SCTP.
func (l *lab) standInForSCTP() []string {
	if socket, err := unix.Socket(unix.AF_INET, unix.SOCK_SEQPACKET, unix.IPPROTO_SCTP); err == nil {
		require.NoError(l, unix.Close(socket))
		return nil
	}
	source := filepath.Join(testenv.Root(l), "../shared/lab/sctp_over_udp.c")
	require.FileExists(l, source, "srsenb reaches srsepc over SCTP, which this kernel lacks: try `modprobe sctp`")
	library := filepath.Join(l.folder, "sctp.so")
	l.must("cc", "-shared", "-fPIC", "-o", library, source, "-ldl")
	return []string{"LD_PRELOAD=" + library}
}

func (l *lab) must(command ...string) {
	output, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	require.NoError(l, err, "%v: %s", command, output)
}

func (l *lab) write(name, text string) string {
	path := filepath.Join(l.folder, name)
	require.NoError(l, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// program finds srsenb, srsepc or srsue: in a built tree, or installed.
func (l *lab) program(part string) string {
	name := "srs" + part
	if tree := os.Getenv("SRSRAN_DIR"); tree != "" {
		name = filepath.Join(tree, "build", name, "src", name)
	}
	path, err := exec.LookPath(name)
	require.NoError(l, err, "install srsRAN 4G with its ZeroMQ radio, or set SRSRAN_DIR to a built tree")
	return path
}

// example finds one of the configuration files that come with srsRAN.
func (l *lab) example(part, name string) string {
	folder := filepath.Join(filepath.Dir(l.program(part)), "../share/srsran")
	if tree := os.Getenv("SRSRAN_DIR"); tree != "" {
		folder = filepath.Join(tree, "srs"+part)
	}
	path := filepath.Join(folder, name+".conf.example")
	require.FileExists(l, path)
	return path
}

func (l *lab) commandOf(part string, flags ...string) []string {
	command := []string{"stdbuf", "-oL", l.program(part), l.example(part, part), "--log.filename=" + filepath.Join(l.folder, part+".log")}
	return append(command, flags...)
}

func (l *lab) startSRSRAN(part string, flags ...string) *process {
	return l.start(l.environment, l.commandOf(part, flags...)...)
}

func (l *lab) startUE(arguments ...string) *process {
	return l.start([]string{"LTEUE_CONFIG=" + filepath.Join(l.folder, "lteue.toml")}, append([]string{*lteue}, arguments...)...)
}

// process is a program in the core's namespace, which ends with the test at the latest.
type process struct {
	*lab
	*exec.Cmd
	log   string
	ended <-chan struct{}
}

func (l *lab) start(environment []string, command ...string) *process {
	log, err := os.CreateTemp(l.folder, "*.out")
	require.NoError(l, err)
	defer log.Close()
	p := &process{lab: l, Cmd: exec.Command("ip", append([]string{"netns", "exec", l.core}, command...)...), log: log.Name()}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), environment...), log, log
	_, err = p.StdinPipe() // srsRAN stops at the end of its input
	require.NoError(l, err)
	p.ended = testenv.Start(l, p.Cmd)
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill() // it may have ended
	<-p.ended
}

func (p *process) output() string {
	text, err := os.ReadFile(p.log)
	require.NoError(p.lab, err)
	return string(text)
}

// await returns once the output holds some text.
func (p *process) await(text string) {
	for timeout := time.After(patience); !strings.Contains(p.output(), text); {
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-p.ended:
		case <-timeout:
		}
		require.Contains(p.lab, p.output(), text)
	}
}

// finish waits for the program to succeed, and returns its output.
func (p *process) finish() string {
	select {
	case <-p.ended:
	case <-time.After(5 * patience):
		p.kill()
	}
	require.True(p.lab, p.ProcessState.Success(), "%v: %v\n%s", p.Args[4:], p.ProcessState, p.output())
	return p.output()
}

func (p *process) interrupt() {
	require.NoError(p.lab, p.Process.Signal(os.Interrupt))
	p.finish()
}
