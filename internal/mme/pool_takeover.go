package mme

import (
	"fmt"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/pool"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/uectx"
)

// This file has the ways in which a record of the pool becomes a context. What
// the pool calls back runs on its one goroutine, which thus owns m.decoder.

// lookups is how often a record is read, if it keeps changing before it can be taken.
const lookups = 3

var (
	takenReport = report.Report{Why: "the UE was taken over from another member of the pool"}
	lostReport  = report.Report{Why: "another member of the pool has the UE, so it is forgotten here"}
)

// lookUp asks the pool for a UE that is not here, and then admits w again. The
// place that w holds at the gate bounds the number of questions.
func (a *Association) lookUp(w applicant) bool {
	m := a.m
	if m.pool == nil || !w.claimant.OfGroup || w.lookups == lookups || !w.conn.linked || m.contextFor(w.claimant) != nil {
		return false
	}
	a.askPool(w)
	return true
}

func (a *Association) askPool(w applicant) {
	m := a.m
	again := func(lookups int) {
		w.lookups = lookups
		a.do(func() { a.admit(w) })
	}
	m.pool.FindName(w.claimant.STMSI(), func(r *pool.Record) {
		// Only the UE itself can move its record.
		s := m.decodeOrReport(r)
		if s == nil || !s.Verifies(w.in.message.(*s1ap.InitialUEMessage)) {
			again(lookups)
			return
		}
		m.inherit(r, s, func(c *ueContext) {
			if c != nil && !w.claimant.Attach {
				c.post(mail{event: uectx.Inherited{}})
			} else if c != nil {
				c.inheritUnlessReplaced()
			}
			again(w.lookups + 1)
		})
	})
}

// claimInPool is claim for an attach. It first brings the subscriber's record
// here, so that the earlier sessions end as they would on one MME.
func (c *ueContext) claimInPool() bool {
	if attaches, _ := c.ue.Attaches(); c.share == nil || !attaches || c.m.contextOf(c.ue.IMSI) != nil {
		return false
	}
	c.m.census.recognise(c)
	c.fetchEarlier(c.ue.IMSI, lookups)
	return true
}

func (c *ueContext) fetchEarlier(imsi eps.IMSI, left int) {
	m := c.m
	claim := mail{visit: func() {
		if !c.gone {
			c.claim()
		}
	}}
	m.pool.FindIMSI(imsi, func(r *pool.Record) {
		// If the record is the later one, this attach is refused its first write.
		s := m.decodeOrReport(r)
		if s == nil || left == 0 || r.Epoch >= c.share.epoch {
			c.post(claim)
			return
		}
		m.inherit(r, s, func(earlier *ueContext) {
			if earlier == nil {
				c.fetchEarlier(imsi, left-1)
				return
			}
			earlier.inheritUnlessReplaced()
			c.post(claim)
		})
	})
}

// member is the MME as a pool.Handler.
type member struct{ *MME }

func (m member) Lost(imsi eps.IMSI, epoch int64) {
	if c := m.contextOf(imsi); c != nil && c.share.epoch <= epoch {
		c.post(mail{visit: c.forget})
	}
}

func (m member) Orphaned(r *pool.Record) {
	if contexts, _ := m.census.count(); contexts >= m.config.Load().Limits.Contexts {
		return
	}
	if s := m.decodeOrReport(r); s != nil {
		m.inherit(r, s, func(c *ueContext) {
			if c != nil {
				c.post(mail{event: uectx.Inherited{}})
			}
		})
	}
}

// Rejoin restores the UEs that are still this member's, and shows each to visit.
// No peer hears of them before resume.
func (m *MME) Rejoin(visit func(*uectx.Saved)) (resume func(), err error) {
	var interrupted []*ueContext
	err = m.pool.Load(member{m}, func(r *pool.Record) error {
		s, err := m.decode(r)
		if err != nil {
			return err
		}
		visit(s)
		unfinished := s.Interrupted()
		m.inherit(r, s, func(c *ueContext) {
			if c == nil {
				return
			}
			c.post(mail{visit: func() { // at once, since no peer is heard yet
				now, deadline := m.clock.Now(), c.ue.Deadline()
				if unfinished || c.ue.Unannounced() || deadline.Before(now.Add(restoreGrace)) {
					interrupted = append(interrupted, c)
				} else {
					c.alarm.set(m, now, deadline, c)
				}
			}})
		})
		return nil
	})
	return func() { m.inheritance.add(interrupted, resumeRate) }, err
}

func (m *MME) decode(r *pool.Record) (*uectx.Saved, error) {
	s, err := m.decoder.Decode(r.Data)
	if err == nil && s.IMSI != r.IMSI {
		err = uectx.ErrDamagedRecord
	}
	if err != nil {
		return nil, fmt.Errorf("UE %q: %w", r.IMSI, err)
	}
	return &s, nil
}

func (m *MME) decodeOrReport(r *pool.Record) *uectx.Saved {
	if r == nil {
		return nil
	}
	s, err := m.decode(r)
	if err != nil {
		m.observer.Fault(Subject{}, err, nil)
	}
	return s
}

// inherit takes r, and s, which is its content. Unless the record has changed,
// done gets an idle context that has yet to make its first step.
func (m *MME) inherit(r *pool.Record, s *uectx.Saved, done func(*ueContext)) {
	c := &ueContext{m: m, share: &share{epoch: r.Epoch + 1, since: m.clock.Now(), imsi: r.IMSI}}
	c.running = true // mail waits until it is whole
	foreign := r.Owner != c.Settings().Code
	if !foreign && m.teids.add(s.TEID, c) {
		c.teids = []eps.TEID{s.TEID}
	} else {
		s.TEID = c.NewTEID()
		s.ChangeHands()
	}
	if !r.Exact {
		s.Skip(pool.Margin)
	}
	c.ue = uectx.Restore(c, s, m.clock.Now())
	var next pool.Record
	next, c.share.saved = c.pooled()
	m.pool.Take(r, next, func(taken bool) {
		if later := m.contextOf(r.IMSI); !taken || later != nil && later.share.epoch > next.Epoch {
			c.ue = uectx.New(c)
			c.retire()
			c.drain(true)
			done(nil)
			return
		}
		if c.install(next.Names); foreign {
			m.observer.Report(c.subject(nil), takenReport)
		}
		c.drain(true)
		done(c)
	})
}

// install makes the indexes lead to c. A context that this member still had for
// the UE is from before it lost the UE, and goes.
func (c *ueContext) install(names []eps.STMSI) {
	m := c.m
	if stale := m.contextOf(c.share.imsi); stale != nil {
		stale.post(mail{visit: stale.forget})
	}
	m.census.enrol(c)
	for _, name := range names {
		if key := guestKeyOf(name); name.Code != c.Settings().Code && m.guests.add(key, c) {
			c.share.guests = append(c.share.guests, key)
		} else if name.Code == c.Settings().Code && m.mtmsis.add(name.MTMSI, c) {
			c.mtmsis = append(c.mtmsis, name.MTMSI)
		}
	}
	if _, displaced := c.join(keyOf(c.share.imsi)); displaced != nil {
		displaced.post(mail{event: uectx.Superseded{}})
	}
	c.publish()
}

// inheritGrace is time enough for an attach to end the context that it replaces.
const inheritGrace = 5 * time.Second

// inheritUnlessReplaced saves telling the gateway and the HSS of a context that is about to end.
func (c *ueContext) inheritUnlessReplaced() {
	c.m.clock.AfterFunc(inheritGrace, func() { c.post(mail{event: uectx.Inherited{}}) })
}
