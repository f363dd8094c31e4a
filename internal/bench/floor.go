package bench

import (
	"context"
	"fmt"

	"github.com/mmed-project/mmed/internal/bench/floor"
)

// measureFloor starts the floor, and has it move what was last recorded of each procedure.
func measureFloor(ctx context.Context, cfg *Config, report *Report) error {
	setup := floor.Setup{ENBs: cfg.ENBs, Stack: cfg.SCTP.Stack}
	for _, f := range report.Procedures {
		setup.Scripts = append(setup.Scripts, f.script)
	}
	cmd := command(cfg.Floor)
	to, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	from, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	p, err := startProcess(cmd)
	if err != nil {
		return err
	}
	defer p.stop()
	return p.during(ctx, func(ctx context.Context) error {
		defer context.AfterFunc(ctx, func() { from.Close() })()
		peers, err := floor.Join(ctx, setup, to, from, cfg.Timeout)
		if err != nil {
			return err
		}
		defer peers.Close()
		for i, f := range report.Procedures {
			if err := playFloor(ctx, cfg, p, peers, i, f); err != nil {
				return fmt.Errorf("%s: %w", f.Procedure, err)
			}
		}
		return nil
	})
}

func playFloor(ctx context.Context, cfg *Config, p *process, peers *floor.Peers, script int, f *Figures) error {
	if err := peers.Play(ctx, script, cfg.warmUp(), cfg.Rate); err != nil {
		return err
	}
	before, err := p.settled(ctx, cfg.Settle)
	if err != nil {
		return err
	}
	if err := peers.Play(ctx, script, cfg.Count, cfg.Rate); err != nil {
		return err
	}
	after, err := p.settled(ctx, cfg.Settle)
	if err != nil {
		return err
	}
	f.FloorCPU.add(microseconds(after-before) / float64(cfg.Count))
	f.FloorMessages.add(float64(len(f.script)))
	return nil
}
