package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

// LoadConfig describes a load. Begin with DefaultLoadConfig.
type LoadConfig struct {
	Config
	ENBs, UEs int
	// Mix divides the UEs among procedures. Each UE repeats its own.
	Mix Mix
	// Count is the number of procedures. Zero means one for each UE.
	Count int
	// Rate is how many are begun a second, whether or not the MME keeps up. Zero
	// begins all at once. A UE that is still busy when its turn comes starts late,
	// and the wait counts as latency.
	Rate float64

	T3410    time.Duration // a UE's wait for the end of an attach
	T3411    time.Duration // its pause before another attempt
	Patience time.Duration // after which a UE that is barred or told to back off gives up

	// OnProgress, if set, is called about once a second.
	OnProgress func(Progress)
	// OnStart and OnEnd, if set, are called just before and after the part that is
	// measured, with the UEs in place and every association up.
	OnStart, OnEnd func()
}

// DefaultLoadConfig attaches a thousand UEs at once.
func DefaultLoadConfig() LoadConfig {
	return LoadConfig{
		Config: DefaultConfig(), ENBs: 2, UEs: 1000, Mix: Mix{{Attach, 1}},
		T3410: 15 * time.Second, T3411: 10 * time.Second, Patience: 10 * time.Minute,
	}
}

// Validate reports what is wrong with the numbers and the mix.
func (c *LoadConfig) Validate() error {
	switch {
	case c.ENBs < 1 || c.ENBs > lastENB:
		return fmt.Errorf("the number of eNBs must be from 1 to %d", lastENB)
	case c.UEs < 1 || c.UEs > maxUEs:
		return fmt.Errorf("the number of UEs must be from 1 to %d", maxUEs)
	case c.Count < 0:
		return errors.New("the count must not be negative")
	case c.Rate != 0 && !(c.Rate >= minRate):
		return fmt.Errorf("the rate must be 0, for all at once, or at least %g", minRate)
	case c.Patience <= 0:
		return errors.New("the patience must be more than zero")
	}
	return c.Mix.validate(c.ENBs, c.UEs)
}

const (
	maxUEs  = 20_000_000
	minRate = 0.001
)

// Progress is how far a phase of a load has come.
type Progress struct {
	Phase               string
	Done, Failed, Total int
	Elapsed             time.Duration
}

// Load sets up the eNBs, brings the UEs into the state that their procedures need,
// and then measures. The UEs stay attached. If the measuring itself is cut short,
// the result so far comes with the error.
func Load(ctx context.Context, cfg LoadConfig) (*LoadResult, error) {
	crowd, err := NewCrowd(ctx, cfg)
	if err != nil {
		return nil, err
	}
	defer crowd.Close()
	return crowd.Measure(ctx, Round{
		UEs: Span(0, cfg.UEs), Mix: cfg.Mix, Count: cmp.Or(cfg.Count, cfg.UEs), Rate: cfg.Rate, OnStart: cfg.OnStart, OnEnd: cfg.OnEnd,
	})
}
