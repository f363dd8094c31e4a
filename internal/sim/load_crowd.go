package sim

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Crowd is eNBs and UEs that keep their state from one round of load to the next.
// Its methods are for one goroutine.
type Crowd struct {
	cfg          *LoadConfig
	shards       []*shard
	all          []phone
	round        Round        // under way
	done, failed atomic.Int64 // in this phase
}

// Round is a load on a part of a crowd. Its fields mean what they do in LoadConfig.
type Round struct {
	UEs            []int // by their numbers in the crowd, in the order of their turns
	Mix            Mix
	Count          int
	Rate           float64
	Window         int // unless it is zero, the most procedures under way
	OnStart, OnEnd func()
}

// Span is the numbers of n UEs in a row.
func Span(first, n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = first + i
	}
	return numbers
}

// NewCrowd sets up the eNBs. No UE has attached yet.
func NewCrowd(ctx context.Context, cfg LoadConfig) (*Crowd, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if cfg.SCTP.Limits.SendQueue == 0 { // room for a message of each UE
		cfg.SCTP.Limits.SendQueue = 8<<20 + 512*(cfg.UEs/cfg.ENBs)
	}
	ues, err := cfg.newUEs(cfg.UEs)
	if err != nil {
		return nil, err
	}
	c := &Crowd{cfg: &cfg, all: make([]phone, len(ues))}
	// A handover touches two eNBs, which must then belong to one goroutine.
	for i := range max(min(runtime.GOMAXPROCS(0), cfg.ENBs/2, cfg.UEs), 1) {
		c.shards = append(c.shards, newShard(c, i))
	}
	if err := c.phase(ctx, "setting up eNBs", cfg.ENBs, (*shard).connect); err != nil {
		c.Close()
		return nil, err
	}
	for i, ue := range ues {
		s := c.home(i)
		c.all[i] = phone{UE: ue, cell: len(s.byUE) % len(s.inbox.cells), slot: noSlot}
		s.byUE[ue] = &c.all[i]
	}
	return c, nil
}

func (c *Crowd) home(ue int) *shard { return c.shards[ue%len(c.shards)] }

// Close ends the associations. The MME keeps the UEs that are attached.
func (c *Crowd) Close() {
	var closing sync.WaitGroup
	for _, s := range c.shards {
		closing.Go(s.inbox.close)
	}
	closing.Wait()
}

// Measure brings the round's UEs into the state that their procedures need, and then
// runs those. If the measuring itself is cut short, the result so far comes with the error.
func (c *Crowd) Measure(ctx context.Context, r Round) (*LoadResult, error) {
	if err := r.Mix.validate(c.cfg.ENBs, len(r.UEs)); err != nil {
		return nil, err
	}
	procedures := r.Mix.sequence()
	c.deal(r, func() *plan { return planOf(procedures(), c.cfg.Gateway != nil) })
	if err := c.prepare(ctx, "preparing UEs"); err != nil {
		return nil, err
	}
	if r.OnStart != nil {
		r.OnStart()
	}
	start := time.Now()
	err := c.phase(ctx, "measuring", r.Count, func(s *shard, ctx context.Context) error { return s.measure(ctx, start) })
	elapsed := time.Since(start)
	if r.OnEnd != nil {
		r.OnEnd()
	}
	return c.result(elapsed), err
}

// Rest leaves those UEs attached and idle.
func (c *Crowd) Rest(ctx context.Context, ues []int) error {
	return c.bring(ctx, "leaving UEs attached and idle", ues, &plan{procedure: Attach, needs: idle})
}

// SwitchOff leaves those UEs detached.
func (c *Crowd) SwitchOff(ctx context.Context, ues []int) error {
	return c.bring(ctx, "switching UEs off", ues, &plan{procedure: "detach", needs: detached})
}

func (c *Crowd) bring(ctx context.Context, name string, ues []int, to *plan) error {
	c.deal(Round{UEs: ues, Mix: Mix{{to.procedure, 1}}}, func() *plan { return to })
	return c.prepare(ctx, name)
}

// deal gives each UE of a round its place in the order, and its plan.
func (c *Crowd) deal(r Round, next func() *plan) {
	c.round = r
	for _, s := range c.shards {
		s.phones = nil
	}
	for i, ue := range r.UEs {
		p, s := &c.all[ue], c.home(ue)
		p.index, p.plan = i, next()
		s.phones = append(s.phones, p)
	}
}

func (c *Crowd) prepare(ctx context.Context, name string) error {
	if err := c.phase(ctx, name, len(c.round.UEs), (*shard).prepare); err != nil {
		return err
	}
	if result := c.result(0); result.Failed > 0 {
		return fmt.Errorf("%d of %d UEs could not be made ready: %s", result.Failed, len(c.round.UEs), result.commonestFailure())
	}
	return nil
}

// phase runs work on every shard, and reports progress until all have ended or one has failed.
func (c *Crowd) phase(ctx context.Context, name string, total int, work func(*shard, context.Context) error) error {
	c.done.Store(0)
	c.failed.Store(0)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	start, ended := time.Now(), make(chan error)
	for _, s := range c.shards {
		go func() { ended <- work(s, ctx) }()
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for running := len(c.shards); running > 0; {
		select {
		case err := <-ended:
			if running--; err != nil {
				cancel(err)
			}
		case <-ticker.C:
			if c.cfg.OnProgress != nil {
				c.cfg.OnProgress(Progress{name, int(c.done.Load()), int(c.failed.Load()), total, time.Since(start)})
			}
		}
	}
	return context.Cause(ctx)
}
