package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// ConnState is the part that an S1 connection plays.
type ConnState uint8

// The states of an S1 connection.
const (
	Reserved  ConnState = iota // for a handover's target, which has yet to hear of it
	Target                     // the UE is expected
	Serving                    // at most one of a UE's connections
	Source                     // the UE has left by handover
	Releasing                  // the release command has been sent
	Closed
	NumConnStates
)

// ConnStateSpec declares a state. The manual's diagram is drawn from these.
type ConnStateSpec struct {
	Name string
	Next []ConnState
}

var connStates = [NumConnStates]ConnStateSpec{
	Reserved:  {"reserved", []ConnState{Target, Closed}},
	Target:    {"target", []ConnState{Serving, Releasing, Closed}},
	Serving:   {"serving", []ConnState{Source, Releasing, Closed}},
	Source:    {"source", []ConnState{Releasing, Closed}},
	Releasing: {"releasing", []ConnState{Closed}},
	Closed:    {"closed", nil},
}

// Spec returns the state's declaration.
func (s ConnState) Spec() ConnStateSpec { return connStates[s] }

func (s ConnState) String() string { return connStates[s].Name }

// conn is one S1 connection.
type conn struct {
	Link
	state    ConnState
	paired   bool      // the eNB's id is known
	deadline time.Time // of the eNB's answer about the context, or of R7's silence

	// While it serves the UE:
	secured   bool // NAS has been protected in both directions (TS 24.301 4.4.4.3)
	ciphering bool // the UE has sent a ciphered message
	finished  bool // the transaction that it was opened for has ended
	context   contextState
	rider     nas.Message // for the Initial Context Setup Request
	csg       csgCell
	keys      keyChain
	ambr      eps.BitRates // as the eNB has it
	holdUntil time.Time    // H9: the eNB has announced a handover
	outbox    []nas.Message
	inbox     []nas.ESMMessage
	bounced   int // guard times that NAS has waited in vain, since the UE was last heard
	recent    []sentNAS

	erabs     []erab
	requested eps.BearerSet // E-RABs whose setup has not been answered
	abandoned eps.BearerSet // E-RABs whose release the eNB did not answer in time
	stuck     eps.BearerSet // E-RABs that the eNB has refused to release

	confirm *s1ap.ERABModificationConfirm // waits for the gateway

	service, setup, modification, indication, release report.Span

	wasServing    bool // and no other has served the UE since
	usageReported bool // R12: the release request brought a report
}

// erab is an E-RAB that the eNB holds.
type erab struct {
	id        eps.BearerID
	modifying uint8      // E-RAB Modify Requests that the eNB has yet to answer
	tunnel    eps.Tunnel // the eNB's end
}

func (c *conn) enter(next ConnState) {
	if !slices.Contains(connStates[c.state].Next, next) {
		panic("uectx: no way from " + c.state.String() + " to " + next.String())
	}
	c.state, c.deadline = next, time.Time{}
}

// held is the E-RABs at the eNB. c may be nil.
func (c *conn) held() (ids eps.BearerSet) {
	if c != nil {
		for _, e := range c.erabs {
			ids.Add(e.id)
		}
	}
	return ids
}

// erab is the E-RAB with that id, or nil. c may be nil.
func (c *conn) erab(id eps.BearerID) *erab {
	if c != nil {
		for i := range c.erabs {
			if c.erabs[i].id == id {
				return &c.erabs[i]
			}
		}
	}
	return nil
}

// tunnel is the eNB's end of an E-RAB, or the zero Tunnel. c may be nil.
func (c *conn) tunnel(id eps.BearerID) eps.Tunnel {
	if e := c.erab(id); e != nil {
		return e.tunnel
	}
	return eps.Tunnel{}
}

// hold records an E-RAB, unless its id or its address is not a usable one.
func (c *conn) hold(id eps.BearerID, address s1ap.TransportLayerAddress, teid s1ap.GTPTEID) bool {
	tunnel, ok := s1ap.Tunnel(address, teid)
	if !ok || id > eps.LastBearerID {
		return false
	}
	if e := c.erab(id); e != nil {
		e.tunnel = tunnel
	} else {
		c.erabs = append(c.erabs, erab{id: id, tunnel: tunnel})
	}
	return true
}

// holdUnusable records an E-RAB that the eNB has set up with no usable address, so that it is released.
func (c *conn) holdUnusable(id eps.BearerID) {
	if !c.held().Has(id) {
		c.erabs = append(c.erabs, erab{id: id})
	}
}

func (c *conn) drop(ids eps.BearerSet) {
	c.erabs = slices.DeleteFunc(c.erabs, func(e erab) bool { return ids.Has(e.id) })
}

// established reports whether the eNB holds the UE's context. c may be nil.
func (c *conn) established() bool { return c != nil && c.context == contextEstablished }

// uplink is a gateway's tunnel in a form that this eNB takes.
func (c *conn) uplink(t eps.Tunnel) (s1ap.TransportLayerAddress, s1ap.GTPTEID) {
	if c.Options.IPv4Only {
		t = eps.TunnelAt(t.Addr(), t.TEID)
	}
	return s1ap.NewTunnel(t)
}

func (c *conn) expire(u *UE) {
	c.deadline = time.Time{}
	switch {
	case c.state == Releasing: // R6
		u.finish(&c.release, report.Timeout, "the eNB did not confirm the release")
		u.close(c)
	case c.context == contextRequested:
		u.contextFailed(c, report.Timeout, "the eNB did not answer")
	case c.modification.Open():
		u.finish(&c.modification, report.Timeout, "the eNB did not answer")
	default: // R7
		c.finished = true
	}
}

func (u *UE) conn(id eps.MMEUEID) *conn {
	return find(u.conns, func(c *conn) bool { return c.ID == id })
}

// send is the one way to an eNB. Nothing follows a release command (R5).
func (u *UE) send(c *conn, m s1ap.Message) {
	if c.state < Releasing {
		u.out.S1 = append(u.out.S1, Send{Conn: c.ID, Message: m})
	}
}

// close frees the connection's ids.
func (u *UE) close(c *conn) {
	u.disown(c)
	u.out.Closed = append(u.out.Closed, c.ID)
}

// disown forgets a connection whose ids go on being used.
func (u *UE) disown(c *conn) {
	c.enter(Closed)
	u.conns = without(u.conns, c)
}
