package mme

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// Each of the clock's timers has a twin of package time, and both are treated alike.
func TestTheCalendarKeepsTimeAsTheRuntimeDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type twins struct {
			timers [2]Timer
			rang   [2][]time.Time
		}
		clock, random, all := newSystemClock(time.Minute), rand.New(rand.NewPCG(1, 2)), make([]twins, 50)
		delay := func() time.Duration { return time.Duration(random.Int64N(int64(10*time.Minute)) >> random.IntN(8)) }
		var mu sync.Mutex
		for i := range all {
			ring := func(which int) func() {
				return func() {
					mu.Lock()
					defer mu.Unlock()
					all[i].rang[which] = append(all[i].rang[which], time.Now())
				}
			}
			d := delay()
			all[i].timers = [2]Timer{clock.AfterFunc(d, ring(0)), time.AfterFunc(d, ring(1))}
		}
		for range 2000 {
			time.Sleep(delay() / 20)
			synctest.Wait()
			if pair, d := all[random.IntN(len(all))].timers, delay(); random.IntN(4) == 0 {
				equal(t, "Stop", pair[0].Stop(), pair[1].Stop())
			} else {
				equal(t, "Reset", pair[0].Reset(d), pair[1].Reset(d))
			}
		}
		time.Sleep(time.Hour)
		synctest.Wait()
		for _, pair := range all {
			equal(t, "it rang", len(pair.rang[1]) > 0, true)
			equal(t, "rings", slices.Equal(pair.rang[0], pair.rang[1]), true)
		}
		equal(t, "pages left", len(clock.pages), 0)
	})
}
