package bench

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var errPlatform error

// cpu is the time that all the process's threads have run, in user space and in the
// kernel. The clock is that of clock_getcpuclockid(3), which counts nanoseconds.
func (p *process) cpu() (time.Duration, error) {
	const scheduled = 2 // CPUCLOCK_SCHED
	var t unix.Timespec
	if err := unix.ClockGettime(^int32(p.pid)<<3|scheduled, &t); err != nil {
		return 0, fmt.Errorf("cannot read the CPU clock of process %d: %w", p.pid, err)
	}
	return time.Duration(t.Nano()), nil
}

// resident is in KiB. A process that has ended has none, or is not found.
func (p *process) resident() (float64, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.pid))
	if err != nil {
		return 0, err
	}
	var size, pages int
	if _, err := fmt.Sscan(string(text), &size, &pages); err != nil {
		return 0, err
	}
	if pages == 0 {
		return 0, os.ErrProcessDone
	}
	return float64(pages) * float64(os.Getpagesize()) / 1024, nil
}

// endsWithUs keeps a child from outliving a benchmark that is killed.
func endsWithUs() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
