package bench

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim"
	"github.com/mmed-project/mmed/internal/sim/simtest"
)

// inProcess measures the test's own process, which has an MME in it.
func inProcess(t *testing.T, procedures ...sim.Procedure) (Config, *simtest.Network) {
	n := simtest.Start(t)
	cfg := Config{LoadConfig: sim.DefaultLoadConfig(), PID: os.Getpid(), Runs: 1}
	cfg.MME, cfg.SCTP.Pipe, cfg.Settle, cfg.Timeout = n.Addr, n.Pipe, time.Millisecond, time.Minute
	cfg.UEs, cfg.Count, cfg.Mix = 30, 40, nil
	for _, p := range procedures {
		cfg.Mix = append(cfg.Mix, sim.Share{Procedure: p, Weight: 1})
	}
	return cfg, n
}

func TestEachRunMeasuresEachProcedureOnOnePopulation(t *testing.T) {
	cfg, n := inProcess(t, sim.Procedures...)
	cfg.Runs = 2
	r, err := Run(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range r.Procedures {
		if f.Completed != 2*cfg.Count || f.Failed != 0 || len(f.CPU.Runs) != 2 || f.CPU.Least <= 0 || f.Messages.Least < 6 {
			t.Errorf("got %+v", f)
		}
	}
	if m := r.Memory; len(m.PerUE.Runs) != 1 || len(m.Final.Runs) != 2 || m.Empty.Median <= 0 {
		t.Errorf("got %+v", m)
	}
	if n.Gateway.Len() != cfg.UEs {
		t.Errorf("the gateway is left with %d UEs", n.Gateway.Len())
	}
}

func TestNewcomersComeInBatches(t *testing.T) {
	cfg, _ := inProcess(t, sim.Attach)
	cfg.Count = minBatch + 5
	if r, err := Run(t.Context(), cfg); err != nil || r.Procedures[0].Completed != cfg.Count {
		t.Errorf("got %+v, %v", r.Procedures[0], err)
	}
}

func TestAWrongAnswerIsAFailureAndHasNoCost(t *testing.T) {
	cfg, _ := inProcess(t, sim.Handover)
	cfg.Wrap = simtest.Edit(func(m *s1ap.HandoverRequest) { m.SecurityContext.NextHopParameter[0]++ })
	cfg.Count = 9
	r, err := Run(t.Context(), cfg)
	var table strings.Builder
	if err := cmp.Or(err, r.WriteTable(&table)); err != nil {
		t.Fatal(err)
	}
	if f := r.Procedures[0]; f.Completed != 0 || f.CPU.Runs != nil || r.Failed() < 10 || !strings.Contains(table.String(), "10      handover: wrong-key") {
		t.Error(table.String())
	}
}

func TestRunSaysWhyItCannotMeasure(t *testing.T) {
	gone := exec.Command("true")
	if err := gone.Run(); err != nil {
		t.Fatal(err)
	}
	starts := func(words ...string) func(*Config) {
		return func(c *Config) { c.PID, c.Command, c.MME = 0, words, netip.AddrPortFrom(c.MME.Addr(), 1) }
	}
	for want, change := range map[string]func(*Config){
		"there is no process": func(c *Config) { c.PID = gone.Process.Pid },
		"in one way":          func(c *Config) { c.Command = []string{"true"} },
		"the count must":      func(c *Config) { c.Count = 0 },
		"number of runs":      func(c *Config) { c.Runs = 0 },
		"refused with cause":  func(c *Config) { c.Area.PLMN.MNC = 2 },
		"file not found":      starts("no-such-mme"),
		"ended during the run; its output ends:\nbad key": starts("sh", "-c", "test -d $STATE_DIRECTORY && echo bad key"),
	} {
		cfg, _ := inProcess(t, sim.Attach)
		change(&cfg)
		if _, err := Run(t.Context(), cfg); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheClockIsThatOfTheOtherProcess(t *testing.T) {
	p, err := startProcess(exec.Command("sh", "-c", "i=0; while [ $i -lt 20000 ]; do i=$((i+1)); done"))
	if err != nil {
		t.Fatal(err)
	}
	_ = p.during(t.Context(), func(ctx context.Context) error { <-ctx.Done(); return nil })
	got, err := p.cpu()
	p.stop()
	want := p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
	if err != nil || got < want/2 || got > want*2 {
		t.Errorf("the clock says %v, and the process's parent is told %v: %v", got, want, err)
	}
}

func TestASampleHasItsMedianAndRange(t *testing.T) {
	var s Sample
	for i, want := range []string{"300", "152 (4.00..300)", "20.0 (4.00..300)"} {
		if s.add([]float64{300, 4, 20}[i]); s.String() != want {
			t.Errorf("got %s, want %s", s, want)
		}
	}
}
