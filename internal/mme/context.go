package mme

import (
	"slices"
	"sync"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/uectx"
)

// ueContext is a UE's rules, and all that leads to them.
type ueContext struct {
	m     *MME
	share *share // nil without a pool
	mailbox
	enrolment
	claimant

	// Written by the runner under the mailbox's lock, for everyone to read.
	summary UESummary
	sgwTEID eps.TEID

	// The runner's alone.
	counted, gone bool
	ue            *uectx.UE // nil while it is dormant
	dormant       uectx.Dormant
	conns         []*connection // oldest first
	claimed       imsiKey
	mtmsis        []eps.MTMSI
	teids         []eps.TEID
	alarm         alarm
	saved         fingerprint
	commit        *commit // from a step until the runner hands it to the store
}

// rules steps a context and returns its deadline. Tests put a script in place of ueRules.
type rules func(c *ueContext, now time.Time, ev uectx.Event, out *uectx.Effects) time.Time

func ueRules(c *ueContext, now time.Time, ev uectx.Event, out *uectx.Effects) time.Time {
	c.ue.Step(now, ev, out)
	return c.ue.Deadline()
}

var effects = sync.Pool{New: func() any { return new(uectx.Effects) }}

// deliver acts on one mail. A panic stays with this UE: the rules are told to
// give it up, and if even that fails, it is cleared by force.
func (c *ueContext) deliver(p *mail) {
	out := effects.Get().(*uectx.Effects)
	if !c.try(p, out) {
		// A step that failed has left effects that are still due.
		if !c.try(&mail{event: uectx.Fault{}}, out) {
			c.erase()
			c.ue, c.gone = uectx.New(c), true
			c.try(&mail{visit: c.retire}, out)
		}
	}
	out.Reset()
	effects.Put(out)
}

func (c *ueContext) try(p *mail, out *uectx.Effects) (ok bool) {
	defer func() {
		if value := recover(); value != nil {
			c.m.panicked(c.subject(p.conn), value)
		}
	}()
	switch c.wake(); {
	case p.visit != nil:
		p.visit()
	case p.opens && c.gone && !isPathSwitch(p.event):
		c.handOver(*p, c.m.newContext(p.conn.assoc))
	default:
		c.step(p, out)
	}
	return true
}

func isPathSwitch(ev uectx.Event) bool {
	_, is := ev.(uectx.PathSwitch)
	return is
}

func (c *ueContext) step(p *mail, out *uectx.Effects) {
	if c.m.departure.frozen.Load() {
		return
	}
	if p.opens {
		c.conns = append(c.conns, p.conn)
	}
	now, deadline := c.m.clock.Now(), c.alarm.at
	if ev := c.eventOf(p); ev != nil {
		deadline = c.m.rules(c, now, ev, out)
	}
	several := len(c.conns) > 1
	c.publish()
	about := c.subject(p.conn)
	if p.in.pdu != nil { // only now is the IMSI of a first message known
		p.conn.assoc.observe(about, p.in)
	}
	if s := (stepped{about, now, deadline, several}); !c.save(out, s) {
		c.finish(out, s)
	}
}

// stepped is what the end of a step needs of its beginning.
type stepped struct {
	about         Subject
	now, deadline time.Time
	several       bool // the UE had more than one connection
}

func (c *ueContext) finish(out *uectx.Effects, s stepped) {
	c.carryOut(out, s.about)
	if c.gone {
		c.retire()
		return
	}
	if s.several {
		c.publish()
	}
	c.alarm.set(c.m, s.now, s.deadline, c)
	if c.summary.State != uectx.Attaching {
		for _, conn := range c.conns {
			conn.yield()
		}
	}
}

// eventOf returns nil for mail about a connection that has closed or moved
// meanwhile. The eNB that a UE has left still reports its usage (TS 23.401 5.5.1.1.2).
func (c *ueContext) eventOf(p *mail) uectx.Event {
	if p.event != nil {
		if _, rang := p.event.(uectx.Tick); rang {
			c.alarm.stop(c.m)
		}
		return p.event
	}
	switch held := c.held(p.conn.id); {
	case held == nil, held != p.conn && p.in.kind() != s1ap.KindSecondaryRATDataUsageReport:
		return nil
	case p.in.message == nil:
		return uectx.Ended{Conn: p.conn.id, Reason: p.reason}
	}
	return uectx.Received{Conn: p.conn.id, Message: p.in.message, Former: c.held(p.conn.id) != p.conn}
}

func (c *ueContext) ring() { c.post(mail{event: uectx.Tick{}}) }

func (c *ueContext) held(id eps.MMEUEID) *connection {
	for _, conn := range c.conns {
		if conn.id == id {
			return conn
		}
	}
	return nil
}

func (c *ueContext) letGo(conn *connection) {
	if c.conns = slices.DeleteFunc(c.conns, func(x *connection) bool { return x == conn }); len(c.conns) == 0 {
		c.conns = nil
	}
}

// serving is the oldest connection that is not being released, or else the newest, or nil.
func (c *ueContext) serving() (conn *connection) {
	for _, conn = range c.conns {
		if !conn.silenced.Load() {
			break
		}
	}
	return conn
}

// subject is the UE on conn, or with nil on its serving connection.
func (c *ueContext) subject(conn *connection) (s Subject) {
	if conn == nil {
		conn = c.serving()
	}
	if conn != nil {
		s = conn.subject()
	}
	s.IMSI = c.summary.IMSI
	return s
}

// publish brings the summary and the gauges up to date.
func (c *ueContext) publish() {
	u, was := c.ue, c.summary
	is := UESummary{IMSI: u.IMSI, State: u.State(), Location: u.Location, Bearers: u.ActiveBearers().Len()}
	if is.IMSI == "" {
		is.IMSI = was.IMSI
	}
	if conn := c.serving(); conn != nil && (is.State == uectx.Connected || is.State == uectx.Attaching) {
		is.ENB, is.HasENB = conn.enb, true
	}
	if is != was || c.sgwTEID != u.SGW.TEID {
		c.mu.Lock()
		c.summary, c.sgwTEID = is, u.SGW.TEID
		c.mu.Unlock()
	}
	switch {
	case c.gone:
	case !c.counted:
		c.counted = true
		c.count(is, +1)
	default:
		if is.State != was.State {
			c.m.observer.Gauge(GaugeUEs(was.State), -1)
			c.m.observer.Gauge(GaugeUEs(is.State), +1)
		}
		if is.Bearers != was.Bearers {
			c.m.observer.Gauge(GaugeBearers, is.Bearers-was.Bearers)
		}
	}
}

func (c *ueContext) count(s UESummary, sign int) {
	c.m.observer.Gauge(GaugeUEs(s.State), sign)
	if s.Bearers > 0 {
		c.m.observer.Gauge(GaugeBearers, sign*s.Bearers)
	}
}

// published is for those who do not run the context.
func (c *ueContext) published() (UESummary, eps.TEID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.summary, c.sgwTEID
}

// retire lets go of everything that leads to c. It can be repeated.
func (c *ueContext) retire() {
	c.gone = true
	c.alarm.stop(c.m)
	for _, id := range c.mtmsis {
		c.m.mtmsis.set(id, nil)
	}
	for _, id := range c.teids {
		c.m.teids.set(id, nil)
	}
	c.mtmsis, c.teids = nil, nil
	c.keepGuests(nil)
	c.m.census.remove(c)
	c.vacate()
	for len(c.conns) > 0 { // only after a fault
		c.cut(c.conns[0], s1ap.CauseMiscUnspecified)
	}
	if c.counted {
		c.counted = false
		c.count(c.summary, -1)
	}
}
