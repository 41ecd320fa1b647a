package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/rt"
)

// threadFlags place the work on the host's cores.
func threadFlags(flags *pflag.FlagSet, threads *rt.Threads) {
	flags.Var((*cpuList)(&threads.CPUs), "cpus", "the workers' cores, such as 3 or 2,4-5 (default: chosen)")
	flags.IntVar(&threads.Workers, "workers", 0, "threads that decode (default: 1, or on a real radio up to 4 with a core left over)")
	flags.Var((*priority)(&threads.Priority), "priority", fmt.Sprintf("the workers' SCHED_FIFO priority on a real radio: 1 to 99, or off (default %d)", realtime.DefaultPriority))
}

type cpuList []int

func (l *cpuList) Set(text string) error {
	cpus, err := realtime.ParseCPUs(text)
	*l = append(*l, cpus...)
	return err
}

func (l *cpuList) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(*l), "[]"), " ", ",")
}

func (*cpuList) Type() string { return "list" }

type priority int

func (p *priority) Set(text string) error {
	value, err := strconv.Atoi(text)
	switch {
	case strings.EqualFold(text, "off") || err == nil && value == 0:
		value = -1
	case err != nil || value < 0:
		return fmt.Errorf("give a number from 1 to %d, or off", realtime.MaxPriority)
	}
	*p = priority(value)
	return nil
}

func (p *priority) String() string {
	if *p < 0 {
		return "off"
	}
	return strconv.Itoa(int(*p))
}

func (*priority) Type() string { return "number" }
