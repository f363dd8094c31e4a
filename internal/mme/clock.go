package mme

import (
	"sync"
	"time"
)

// systemClock keeps distant timers, which are nearly all, away from the runtime.
// That walks through every timer it has whenever one was moved forward, and
// each idle UE has one. They wait in a calendar until their page is turned.
type systemClock struct {
	start time.Time
	span  time.Duration // of a page

	mu    sync.Mutex
	pages map[time.Duration]*page // by their beginnings
}

// page has the timers that are due within one span. It goes with the last of them.
type page struct {
	begins time.Duration
	timers []*systemTimer
	turner *time.Timer
}

// systemTimer is under its clock's lock.
type systemTimer struct {
	clock *systemClock
	f     func()
	near  *time.Timer

	page  *page
	place int
	due   time.Duration // since the clock's start
}

func newSystemClock(span time.Duration) *systemClock {
	return &systemClock{start: time.Now(), span: span, pages: map[time.Duration]*page{}}
}

func (*systemClock) Now() time.Time { return time.Now() }

func (c *systemClock) AfterFunc(d time.Duration, f func()) Timer {
	t := &systemTimer{clock: c, f: f}
	t.Reset(d)
	return t
}

func (t *systemTimer) Reset(d time.Duration) (running bool) {
	c := t.clock
	c.mu.Lock()
	defer c.mu.Unlock()
	if running = t.stop(); d <= c.span {
		t.run(d)
		return running
	}
	now := time.Since(c.start)
	t.near, t.due = nil, now+min(d, forever)
	begins := t.due.Truncate(c.span)
	p := c.pages[begins]
	if p == nil {
		p = &page{begins: begins}
		p.turner, c.pages[begins] = time.AfterFunc(begins-now, func() { c.turn(p) }), p
	}
	t.page, t.place, p.timers = p, len(p.timers), append(p.timers, t)
	return running
}

// forever keeps a sum from overflowing.
const forever = 100 * 365 * 24 * time.Hour

func (t *systemTimer) run(d time.Duration) {
	if t.near == nil {
		t.near = time.AfterFunc(d, t.f)
	} else {
		t.near.Reset(d)
	}
}

func (t *systemTimer) Stop() bool {
	t.clock.mu.Lock()
	defer t.clock.mu.Unlock()
	return t.stop()
}

func (t *systemTimer) stop() bool {
	p := t.page
	if p == nil {
		return t.near != nil && t.near.Stop()
	}
	end := len(p.timers) - 1
	last := p.timers[end]
	p.timers[t.place], last.place = last, t.place
	p.timers[end], p.timers, t.page = nil, p.timers[:end], nil
	if end == 0 {
		p.turner.Stop()
		delete(t.clock.pages, p.begins)
	}
	return true
}

// turn hands a page's timers to the runtime. It takes the lock for each, since there may be a million.
func (c *systemClock) turn(p *page) {
	for more := true; more; {
		c.mu.Lock()
		if more = len(p.timers) > 0; more {
			t := p.timers[len(p.timers)-1]
			t.stop()
			t.run(t.due - time.Since(c.start))
		}
		c.mu.Unlock()
	}
}
