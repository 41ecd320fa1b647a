package realtime

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	cpuFolder = "/sys/devices/system/cpu/"
	// MaxCPU is the highest number that a core can have.
	MaxCPU = 8*int(unsafe.Sizeof(unix.CPUSet{})) - 1
)

// core is a logical CPU as a candidate for a worker.
type core struct {
	number   int
	isolated bool
	// speed tells the large cores of a hybrid CPU from the small.
	speed int
	// siblings share its execution units, and include it.
	siblings []int
}

// Choice returns the cores that real-time Workers would get now. A number of 0 leaves it to the host how many.
func Choice(threads int) []int {
	cpus, claims := choose(Request{RealTime: true, Threads: threads})
	for _, claim := range claims {
		_ = claim.Close()
	}
	return cpus
}

// choose claims a core for each thread, as far as there are free ones.
func choose(request Request) (cpus []int, claims []io.Closer) {
	cores := survey(request.RealTime)
	candidates, wanted := rank(cores), cmp.Or(request.Threads, usualThreads)
	if !request.RealTime {
		// The kernel has spread the work of a busy host already, so the present core is the best guess.
		here := presentCPU()
		slices.SortStableFunc(cores, func(a, b core) int { return before(a.number == here, b.number == here) })
		candidates, wanted = nil, cmp.Or(request.Threads, 1)
		for _, c := range cores {
			candidates = append(candidates, c.number)
		}
	}
	for _, cpu := range candidates {
		if len(cpus) == wanted {
			break
		}
		if claim, ok := claimCore(cpu, request.RealTime); ok {
			cpus, claims = append(cpus, cpu), append(claims, claim...)
		}
	}
	return cpus, claims
}

func before(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// rank lists the cores for real-time workers, the best first: one of each set of siblings, and never the last that is left to the rest.
func rank(cores []core) (ranked []int) {
	slices.SortFunc(cores, func(a, b core) int {
		return cmp.Or(before(a.isolated, b.isolated), cmp.Compare(b.speed, a.speed), cmp.Compare(b.number, a.number))
	})
	var taken []int
	for _, c := range cores {
		if !slices.Contains(taken, c.number) {
			ranked, taken = append(ranked, c.number), append(taken, c.siblings...)
		}
	}
	if len(ranked) > 1 || len(cores) == 1 {
		ranked = ranked[:len(ranked)-1]
	}
	return ranked
}

// survey describes the cores that the process may use, with those that the kernel keeps apart if asked.
func survey(withIsolated bool) (cores []core) {
	numbers, isolated := listOf(process.home), readList("isolated")
	// A process that was confined on purpose stays so.
	if withIsolated && len(numbers)+len(isolated) == len(readList("online")) {
		numbers = slices.Compact(slices.Sorted(slices.Values(append(numbers, isolated...))))
	}
	for _, n := range numbers {
		folder := fmt.Sprintf("cpu%d/", n)
		speed, _ := strconv.Atoi(cmp.Or(readText(cpuFolder+folder+"cpufreq/cpuinfo_max_freq"), readText(cpuFolder+folder+"cpu_capacity")))
		cores = append(cores, core{n, slices.Contains(isolated, n), speed, readList(folder + "topology/thread_siblings_list")})
	}
	return cores
}

// claimCore keeps other runs off a core, in this process or another. A real-time run yields only to its like.
func claimCore(cpu int, realTime bool) (claims []io.Closer, ok bool) {
	pinned, free := claim("pinned", cpu)
	if !realTime {
		return pinned, free
	}
	held, free := claim("real-time", cpu)
	if !free && pinned != nil {
		_ = pinned[0].Close()
	}
	return append(pinned, held...), free
}

func claimAll(cpus []int, realTime bool) (claims []io.Closer) {
	for _, cpu := range cpus {
		if held, ok := claimCore(cpu, realTime); ok {
			claims = append(claims, held...)
		}
	}
	return claims
}

// claim binds an abstract socket name, which needs no file and goes with its process. Nothing can connect to it.
func claim(kind string, cpu int) (held []io.Closer, free bool) {
	socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, true
	}
	name := fmt.Sprintf("@lteue-%s-cpu%d", kind, cpu)
	file := os.NewFile(uintptr(socket), name)
	if err := unix.Bind(socket, &unix.SockaddrUnix{Name: name}); err != nil {
		_ = file.Close()
		return nil, !errors.Is(err, unix.EADDRINUSE)
	}
	return []io.Closer{file}, true
}

func presentCPU() int {
	var cpu uint32
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0)
	return int(cpu)
}

// ParseCPUs reads a list of cores as the kernel and taskset write them: 3 or 1,4-6.
func ParseCPUs(text string) (cpus []int, err error) {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, err1 := strconv.Atoi(strings.TrimSpace(from))
		last, err2 := strconv.Atoi(strings.TrimSpace(to))
		if err1 != nil || err2 != nil || first > last || last > MaxCPU || len(cpus) > MaxCPU {
			return nil, fmt.Errorf("%.40q is not a list of cores, such as 3 or 1,4-6", text)
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus, nil
}

func readList(name string) []int {
	cpus, _ := ParseCPUs(readText(cpuFolder + name)) // an empty list is an empty file
	return cpus
}

// readText returns nothing for a file that this kernel lacks.
func readText(path string) string {
	text, _ := os.ReadFile(path)
	return strings.TrimSpace(string(text))
}

func setOf(cpu int) (set unix.CPUSet) {
	set.Set(cpu)
	return set
}

func listOf(set unix.CPUSet) (cpus []int) {
	for cpu := 0; len(cpus) < set.Count(); cpu++ {
		if set.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}
