// Package bench measures any MME from outside: the CPU time and the memory of its
// process, under the loads of package sim.
package bench

import (
	"context"
	"errors"
	"fmt"
	"os/exec"

	"github.com/mmed-project/mmed/internal/sim"
)

// Config describes a benchmark. It needs either PID or Command.
type Config struct {
	// LoadConfig's UEs are the population that the MME holds throughout. Count and Rate
	// are for each of the Mix's procedures in turn, and its weights mean nothing.
	sim.LoadConfig
	Core sim.CoreConfig
	Name string // of the MME, for the report
	Runs int

	PID     int      // of an MME that is running. Its one population serves every run.
	Command []string // starts the MME afresh for each run
	Floor   []string // starts a process that calls floor.Serve; nil: the floor is not measured
}

const (
	maxCount = 1_000_000
	maxRuns  = 100
)

// Validate reports what is wrong with the numbers, the procedures and the process.
func (c *Config) Validate() error {
	switch {
	case (c.PID == 0) == (len(c.Command) == 0):
		return errors.New("name the MME's process in one way: by --pid, or by a command after --")
	case c.PID < 0:
		return fmt.Errorf("%d is not the id of a process", c.PID)
	case c.Count < 1 || c.Count > maxCount:
		return fmt.Errorf("the count must be from 1 to %d", maxCount)
	case c.Runs < 1 || c.Runs > maxRuns:
		return fmt.Errorf("the number of runs must be from 1 to %d", maxRuns)
	}
	load := c.LoadConfig
	if c.UEs > 0 { // One UE can take the procedures in turn.
		load.UEs = max(c.UEs, len(c.Mix))
	}
	return load.Validate()
}

// Run measures. If it is cut short, what it has so far comes with the error.
func Run(ctx context.Context, cfg Config) (*Report, error) {
	report := newReport(&cfg)
	if err := errors.Join(errPlatform, cfg.Validate()); err != nil {
		return report, err
	}
	sessions, runs := cfg.Runs, 1
	if cfg.PID != 0 {
		sessions, runs = 1, cfg.Runs
	}
	for range sessions {
		s := &session{Config: cfg, report: report}
		if err := s.run(ctx, runs); err != nil {
			return report, err
		}
		for i := 0; i < runs && cfg.Floor != nil; i++ {
			if err := measureFloor(ctx, &cfg, report); err != nil {
				return report, fmt.Errorf("the floor: %w", err)
			}
		}
	}
	return report, nil
}

func (c *Config) process() (*process, error) {
	if c.PID != 0 {
		return findProcess(c.PID)
	}
	return startProcess(command(c.Command))
}

func command(words []string) *exec.Cmd { return exec.Command(words[0], words[1:]...) }

// warmUp is how many procedures go before those that are measured.
func (c *Config) warmUp() int { return min(c.Count/10+1, 1000) }
