package test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/mmed-project/mmed/internal/bench"
)

func needBench(t *testing.T) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("mmed bench needs Linux")
	}
	return string(hostStack(t))
}

func TestBenchMeasuresACommandAndItsFloor(t *testing.T) {
	stack, s1, hss, gateway := needBench(t), freeAddress(t), freeAddress(t), freeGTPAddress(t)
	config := filepath.Join(t.TempDir(), "mmed.yaml")
	if err := os.WriteFile(config, fmt.Appendf(nil,
		"s1ap: {addresses: [%s], port: %d}\nhttp: {listen: %q}\ns6a: {peers: [{host: hss.localdomain, address: %q}]}\ns11: {address: %s, sgw: [%q]}\n",
		s1.Addr(), s1.Port(), freeAddress(t), hss, freeAddress(t).Addr(), gateway), 0o600); err != nil {
		t.Fatal(err)
	}
	e := runMMED(t, "bench", "--mme", s1.String(), "--stack", stack, "--hss", hss.String(), "--gateway", gateway.String(),
		"--ues", "30", "--count", "20", "--settle", "20ms", "--timeout", "30s", "--floor", "--json", "--", mmedBinary(t), "--config", config)
	var r bench.Report
	if err := json.Unmarshal([]byte(e.stdout), &r); err != nil || e.status != 0 || len(r.Procedures) != 5 {
		t.Fatal(err, e)
	}
	// The fewest messages that each procedure can have. An attach has them only with S6a's and S11's.
	for i, least := range []float64{17, 8, 11, 7, 10} {
		f := r.Procedures[i]
		if f.Completed != 20 || f.CPU.Median <= 0 || f.FloorCPU.Median <= 0 || f.Messages.Median < least || f.FloorMessages.Median < least {
			t.Errorf("got %+v", f)
		}
	}
}

func TestBenchNoticesThatItsProcessHasEnded(t *testing.T) {
	stack, d := needBench(t), startDaemon(t, daemonOptions{})
	b := startCommand(t, nil, exec.Command(mmedBinary(t), "bench", "--mme", d.s1.String(), "--stack", stack, "--timeout", "30s",
		"--pid", strconv.Itoa(d.cmd.Process.Pid), "--ues", "10", "--procedures", "service-request", "--count", "100000", "--rate", "10"))
	waitUntil(t, func() error {
		if !strings.Contains(b.log(), "measuring") {
			return fmt.Errorf("it has not begun: %s", b.log())
		}
		return nil
	})
	d.stop(syscall.SIGKILL)
	if status := b.stop(0); status != 1 || !strings.Contains(b.log(), "ended during the run") {
		t.Errorf("exit status %d", status)
	}
}

func TestBenchRefusesWrongUsage(t *testing.T) {
	for line, want := range map[string]string{
		"bench":                            "by --pid, or by a command after --",
		"bench mmed":                       "goes after --",
		"bench --procedures dance -- mmed": `"dance" is not a procedure`,
		"bench --enbs 1 -- mmed":           "needs at least 2 eNBs",
		"bench --hss nowhere -- mmed":      "--hss:",
	} {
		if e := runMMED(t, strings.Fields(line)...); e.status != 2 || !strings.Contains(e.stderr, want) {
			t.Errorf("mmed %s: %v", line, e)
		}
	}
}
