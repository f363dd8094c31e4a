package mme

import (
	"fmt"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/uectx"
)

// resumeRate is how many restored UEs a second may turn to their gateways unasked.
const resumeRate = 5000

// Restoration brings stored UEs into an MME. It is for one goroutine, but
// several may work at once if no two get records of the same IMSI.
type Restoration struct {
	// OnRestore, if set, is shown each UE first. It must not keep or change s.
	OnRestore func(s *uectx.Saved)
	// What has been added. Those that are doubtful must authenticate again.
	Registered, Doubtful int

	m           *MME
	decoder     uectx.Decoder
	saved       uectx.Saved
	interrupted []*ueContext
	unannounced []*ueContext // their gateways still know their former MMEs
	displaced   []*ueContext
}

// Restore begins a restoration. No peer hears of it before its Resume.
func (m *MME) Restore() *Restoration { return &Restoration{m: m} }

// Expect makes room for that many UEs at once, which is quicker than bit by bit.
func (m *MME) Expect(ues int) {
	m.imsis.reserve(ues)
	m.mtmsis.reserve(ues)
	m.teids.reserve(ues)
}

// Add makes an idle UE of a record. Of two for one IMSI, the later counts.
func (r *Restoration) Add(e store.Entry) (err error) {
	s := &r.saved
	if *s, err = r.decoder.Decode(e.Record); err == nil && store.Key(s.TEID) != e.Key {
		err = uectx.ErrDamagedRecord
	}
	if err != nil {
		return fmt.Errorf("UE %#x: %w", uint64(e.Key), err)
	}
	if e.Doubtful {
		s.Distrust()
	}
	if r.OnRestore != nil {
		r.OnRestore(s)
	}
	// The fingerprint matches no record, so the first step stores one.
	c, now := &ueContext{m: r.m, saved: fingerprint{vital: 1}}, r.m.clock.Now()
	c.ue, c.running = uectx.Restore(c, s, now), true // mail waits until it is whole
	if !r.m.teids.add(s.TEID, c) {
		return fmt.Errorf("UE %#x: another has its TEID", uint64(e.Key))
	}
	c.teids = []eps.TEID{s.TEID}
	r.m.census.enrol(c)
	if s.Registered {
		r.register(c)
	}
	// One that only has sessions to delete is in the line too, so that a new attach waits for it.
	if s.Registered || r.m.contextOf(s.IMSI) == nil {
		if _, displaced := c.join(keyOf(s.IMSI)); displaced != nil {
			r.displaced = append(r.displaced, displaced)
		}
	}
	c.publish()
	r.schedule(c, now)
	c.drain(true)
	return nil
}

func (r *Restoration) register(c *ueContext) {
	u := c.ue
	if r.Registered++; !u.Security.IsValid() {
		r.Doubtful++
	}
	for _, guti := range [...]*eps.GUTI{&u.GUTI, u.OldGUTI} {
		if guti != nil && r.m.mtmsis.add(guti.MTMSI, c) {
			c.mtmsis = append(c.mtmsis, guti.MTMSI)
		}
	}
}

// restoreGrace keeps a deadline that is at hand from ringing before Resume.
const restoreGrace = time.Minute

// schedule leaves to Resume the UEs that have work now, and those whose timers ran out meanwhile.
func (r *Restoration) schedule(c *ueContext, now time.Time) {
	deadline := c.ue.Deadline()
	if c.ue.Unannounced() {
		r.unannounced = append(r.unannounced, c)
	}
	if r.saved.Interrupted() || deadline.Before(now.Add(restoreGrace)) {
		r.interrupted = append(r.interrupted, c)
	} else {
		c.alarm.set(r.m, now, deadline, c)
	}
}

// Resume has the UEs finish at their gateways what the last run left undone. It
// is called when the store can be written and the gateways reached.
func (r *Restoration) Resume() {
	for _, c := range r.displaced {
		c.post(mail{event: uectx.Superseded{}})
	}
	r.m.resumption.add(r.interrupted, resumeRate)
	r.m.inheritance.add(r.unannounced, resumeRate)
	r.interrupted, r.unannounced, r.displaced = nil, nil, nil
}

// enrol lists a context that no eNB has brought.
func (s *census) enrol(c *ueContext) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(s.all, c)
	c.place = len(s.all)
}

// add is start for contexts that go behind those that remain.
func (o *offload) add(more []*ueContext, rate float64) {
	o.mu.Lock()
	if len(o.remaining) == 0 {
		o.next = o.m.clock.Now()
	}
	o.remaining, o.interval = append(o.remaining, more...), time.Duration(float64(time.Second)/rate)
	o.mu.Unlock()
	o.ring()
}
