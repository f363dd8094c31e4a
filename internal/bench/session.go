package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/mmed-project/mmed/internal/bench/floor"
	"github.com/mmed-project/mmed/internal/sctpserver"
	"github.com/mmed-project/mmed/internal/sim"
)

const (
	// startWait outlasts the 30 s after which Diameter nodes usually dial again (RFC 6733 2.1).
	startWait = time.Minute
	// maxConnected bounds the UEs that take turns at a procedure which needs a connection.
	maxConnected = 100_000
	// minBatch is how many newcomers may join even a small population.
	minBatch = 1000
)

// session is one process of the MME, with one population.
type session struct {
	Config
	report   *Report
	mme      *process
	crowd    *sim.Crowd
	wire     wire
	rand     *rand.Rand
	newcomer int // the next UE that the MME has never seen
}

func (s *session) run(ctx context.Context, runs int) error {
	s.Core.TapS6a, s.Core.TapS11, s.Wrap = s.wire.s6a, s.wire.s11, s.wire.s1(s.Wrap)
	s.rand, s.newcomer = rand.New(rand.NewPCG(1, 1)), s.UEs
	core, err := sim.ServeCore(s.Core)
	if err != nil {
		return err
	}
	defer core.Close()
	if s.mme, err = s.process(); err != nil {
		return err
	}
	defer s.mme.stop()
	return s.mme.during(ctx, func(ctx context.Context) error {
		if err := s.join(ctx, core, runs); err != nil {
			return err
		}
		defer s.crowd.Close()
		return s.measureAll(ctx, runs)
	})
}

// join sets the eNBs up, once the MME is ready for them.
func (s *session) join(ctx context.Context, core *sim.Core, runs int) (err error) {
	if err := s.reach(ctx); err != nil {
		return err
	}
	if err := core.AwaitMME(ctx, startWait); err != nil {
		return err
	}
	load := s.LoadConfig
	load.Gateway, load.Mix = core.Gateway, sim.Mix{{Procedure: sim.Attach, Weight: 1}}
	load.UEs += runs * (s.warmUp() + 1 + s.Count) // the newcomers
	s.crowd, err = sim.NewCrowd(ctx, load)
	return err
}

// reach gives an MME that has just been started the time to listen.
func (s *session) reach(ctx context.Context) error {
	if s.PID != 0 {
		return sim.Probe(ctx, s.LoadConfig.Config)
	}
	for deadline := time.Now().Add(startWait); time.Now().Before(deadline); {
		attempt, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		a, err := sctpserver.Dial(attempt, s.SCTP, s.MME)
		cancel()
		if err == nil {
			_ = a.Close()
			return nil
		}
		if !errors.Is(err, sctpserver.ErrRefused) && !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		if err := pause(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
	return fmt.Errorf("no MME answers at %s within %s of its start: is that its address?", s.MME, startWait)
}

func (s *session) measureAll(ctx context.Context, runs int) error {
	memory := &s.report.Memory
	empty, err := s.weigh(ctx, &memory.Empty)
	if err != nil {
		return err
	}
	if err := s.crowd.Rest(ctx, sim.Span(0, s.UEs)); err != nil {
		return err
	}
	full, err := s.weigh(ctx, &memory.Populated)
	if err != nil {
		return err
	}
	memory.PerUE.add((full - empty) / float64(s.UEs))
	for range runs {
		for _, f := range s.report.Procedures {
			if err := s.measure(ctx, f); err != nil {
				return fmt.Errorf("%s: %w", f.Procedure, err)
			}
		}
		if _, err := s.weigh(ctx, &memory.Final); err != nil {
			return err
		}
	}
	return nil
}

// weigh returns the MME's resident memory in KiB, and notes it in MiB.
func (s *session) weigh(ctx context.Context, into *Sample) (float64, error) {
	if _, err := s.mme.settled(ctx, s.Settle); err != nil {
		return 0, err
	}
	kib, err := s.mme.resident()
	if err == nil {
		into.add(kib / 1024)
	}
	return kib, err
}

// cost is what some rounds of one procedure came to.
type cost struct {
	result   *sim.LoadResult
	cpu      time.Duration
	messages int
	script   floor.Script // if there was only one procedure
}

// measure warms the MME up, writes one procedure down for the floor, and then measures.
func (s *session) measure(ctx context.Context, f *Figures) error {
	warm, err := s.offer(ctx, f.Procedure, s.warmUp())
	if err != nil {
		return err
	}
	s.report.noteFailures(f, warm.result)
	if s.Floor != nil {
		one, err := s.offer(ctx, f.Procedure, 1)
		if err != nil {
			return err
		}
		if reasons, _ := one.result.Failures(); len(reasons) > 0 {
			return fmt.Errorf("cannot record it for the floor: %s", reasons[0])
		}
		f.script = one.script
	}
	runtime.GC() // so that the simulator's own collection is not taken for the MME's latency
	c, err := s.offer(ctx, f.Procedure, s.Count)
	if err != nil {
		return err
	}
	if c.cpu == 0 {
		return fmt.Errorf("process %d did no work: is it the MME itself?", s.mme.pid)
	}
	s.report.noteFailures(f, c.result)
	f.add(c)
	return nil
}

// offer runs count procedures, and leaves the MME with its population, idle.
func (s *session) offer(ctx context.Context, p sim.Procedure, count int) (c cost, err error) {
	if p != sim.Attach {
		ues := s.sample(p, count)
		if err := s.round(ctx, p, ues, count, &c); err != nil {
			return c, err
		}
		return c, s.crowd.Rest(ctx, ues)
	}
	// A known IMSI would cost the end of its old session too. So newcomers attach, and
	// leave again before they outnumber the population.
	for count > 0 {
		ues := sim.Span(s.newcomer, min(count, max(s.UEs, minBatch)))
		s.newcomer, count = s.newcomer+len(ues), count-len(ues)
		if err := s.round(ctx, p, ues, len(ues), &c); err != nil {
			return c, err
		}
		if err := s.crowd.SwitchOff(ctx, ues); err != nil {
			return c, err
		}
	}
	return c, nil
}

// sample draws UEs from the whole population, in an order that no cache foresees.
func (s *session) sample(p sim.Procedure, count int) []int {
	if p != sim.ServiceRequest {
		count = min(count, maxConnected)
	}
	return s.rand.Perm(s.UEs)[:min(count, s.UEs)]
}

// round adds to c what the MME spends from rest to rest.
func (s *session) round(ctx context.Context, p sim.Procedure, ues []int, count int, c *cost) error {
	var before, after time.Duration
	var errBefore, errAfter error
	window := 0
	if s.Rate == 0 {
		window = floor.Window
	}
	result, err := s.crowd.Measure(ctx, sim.Round{
		UEs: ues, Mix: sim.Mix{{Procedure: p, Weight: 1}}, Count: count, Rate: s.Rate, Window: window,
		OnStart: func() {
			before, errBefore = s.mme.settled(ctx, s.Settle)
			s.wire.reset(count == 1)
		},
		OnEnd: func() { after, errAfter = s.mme.settled(ctx, s.Settle) },
	})
	if err := cmp.Or(err, errBefore, errAfter); err != nil {
		return err
	}
	messages, script := s.wire.reset(false)
	c.cpu, c.messages, c.script = c.cpu+after-before, c.messages+messages, script
	if c.result == nil {
		c.result = result
	} else {
		c.result.Add(result)
	}
	return nil
}
