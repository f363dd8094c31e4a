package uectx

import (
	"encoding/binary"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/nas"
)

// Saved is a UE as it would be after a crash: idle, with what had been confirmed
// to its peers. One that is not registered has only IMSI, TEID and Leftovers.
type Saved struct {
	Record // its downlink COUNT is one that has not been reached

	Connected  bool     // the gateway may hold an eNB's tunnels
	Notified   bool     // the gateway has data waiting
	Skipped    uint8    // how many downlink COUNTs of this key may have been passed over
	Relocating *eps.TAI // the PGW may have turned to an SGW for this area
	Leftovers  []Leftover

	// From version 2 on:
	t3412   time.Duration        // as the UE was last told
	inDoubt bool                 // a neighbour may have taken over the sessions
	sentTo  handover.Destination // that one, if it was by handover
}

// Leftover is something at an SGW that nothing but a procedure under way would delete.
type Leftover struct {
	Kind    LeftoverKind
	SGW     eps.Tunnel
	Default eps.BearerID // of a session
}

// LeftoverKind says how a Leftover is deleted. The values are stored.
type LeftoverKind uint8

// The kinds of Leftover.
const (
	WholeSession      LeftoverKind = 0 // at the PGW too
	SessionAtSGW      LeftoverKind = 1 // the PGW has it through another SGW
	ForwardingTunnels LeftoverKind = 2
)

// Encoder makes the stored form of contexts. It allocates only while it grows.
type Encoder struct {
	coder   coder
	saved   Saved
	pdns    []*PDN
	bearers []*Bearer
}

// Encode returns u's record, which is valid until the next call, or nil if u has
// nothing to keep. If record[:vital] is not what was last stored, the effects of
// u's last step must wait until this record is. The rest may follow at leisure.
//
// The record belongs under u.TEID, which is a context's for life.
func (e *Encoder) Encode(u *UE) (record []byte, vital int) {
	if u.TEID == 0 {
		return nil, 0
	}
	s, c := &e.saved, &e.coder
	*s = Saved{Record: u.Record, Leftovers: u.leftovers(s.Leftovers[:0])}
	// Attach Accept confirms the registration: the Complete may be lost in the crash.
	if s.Registered = u.Registered || u.awaiting(nas.TypeAttachAccept); s.Registered {
		e.describe(u)
	} else if len(s.Leftovers) == 0 {
		return nil, 0
	}
	c.data, c.version = append(c.data[:0], RecordVersion), RecordVersion
	c.vital(s)
	vital = len(c.data)
	c.soft(s)
	return c.data, vital
}

func (e *Encoder) describe(u *UE) {
	s := &e.saved
	e.pdns, e.bearers = e.pdns[:0], e.bearers[:0]
	for _, p := range u.PDNs {
		if u.confirmed(p.Default) {
			e.pdns = append(e.pdns, p)
		}
	}
	for _, b := range u.Bearers {
		if u.confirmed(b.ID) {
			e.bearers = append(e.bearers, b)
		}
	}
	s.PDNs, s.Bearers = e.pdns, e.bearers
	s.Security.DownlinkCount, s.Skipped = u.reserved.cover(&u.Security)
	if u.Leaving() { // a neighbour has the keys, and may use them
		s.Distrust()
	}
	s.Connected = u.serving != nil || u.downlink.up || u.awaits(forDownlink)
	s.t3412 = u.t3412
	s.sentTo, s.inDoubt = u.destination()
	s.Notified = u.downlink.notified
	if r := u.relocation; r != nil && !r.forHandover {
		s.Relocating = &r.area
	}
}

// confirmed reports whether a bearer is to outlive a crash. One that does not
// is dropped by a UE that has it, at its next service request (TS 24.301 5.6.1.4).
func (u *UE) confirmed(id eps.BearerID) bool {
	b := u.Bearer(id)
	return b != nil && (!b.Pending || b.ID == b.Default && u.awaiting(nas.TypeAttachAccept))
}

// leftovers appends what a crash just now would leave behind.
func (u *UE) leftovers(list []Leftover) []Leftover {
	if u.inherited != nil {
		list = append(list, *u.inherited...)
	}
	for _, p := range u.PDNs {
		if !u.confirmed(p.Default) && !u.borrowed {
			list = leave(list, Leftover{WholeSession, u.SGW, p.Default})
		}
	}
	if r := u.relocation; r != nil && r.forHandover {
		list = r.leftovers(list)
	}
	if u.retired != nil {
		list = u.retired.leftovers(list)
	}
	if u.handover != nil {
		for _, sgw := range u.handover.machine.ForwardingGateways() {
			list = leave(list, Leftover{Kind: ForwardingTunnels, SGW: sgw})
		}
	}
	for _, c := range u.calls {
		if c.leftover != nil {
			list = leave(list, *c.leftover)
		}
	}
	return list
}

func (s *sessions) leftovers(list []Leftover) []Leftover {
	for id := range s.pdns.All() {
		list = leave(list, Leftover{SessionAtSGW, s.sgw, id})
	}
	return list
}

// leave passes over what cannot be named, because its SGW has yet to answer.
func leave(list []Leftover, l Leftover) []Leftover {
	if !l.SGW.IsValid() {
		return list
	}
	return append(list, l)
}

// leftoverOf is what a request leaves in doubt until it is answered, or nil.
func leftoverOf(sgw eps.Tunnel, m gtpv2.Message) *Leftover {
	switch m := m.(type) {
	case *gtpv2.DeleteSessionRequest:
		if m.Indication.Has(gtpv2.ScopeIndication) {
			return &Leftover{SessionAtSGW, sgw, m.LinkedBearer}
		}
		return &Leftover{WholeSession, sgw, m.LinkedBearer}
	case *gtpv2.CreateIndirectDataForwardingTunnelRequest, *gtpv2.DeleteIndirectDataForwardingTunnelRequest:
		return &Leftover{Kind: ForwardingTunnels, SGW: sgw}
	}
	return nil
}

const (
	// countsAhead is how many downlink NAS messages one write covers.
	countsAhead = 8
	// maxSkipped bounds what all crashes together pass over under one key. A UE
	// follows a gap of 255 (TS 24.301 4.4.3.1); the rest is for messages that are lost.
	maxSkipped = 96
)

// reservation is the downlink NAS COUNT that a restart would go on from.
type reservation struct {
	key     uint64 // the start of the KASME that it is for
	limit   uint32
	skipped uint8 // by earlier restarts, at most
	ahead   uint8 // by the next, at most
}

func newReservation(s *nas.SecurityContext, skipped uint8) reservation {
	return reservation{key: binary.BigEndian.Uint64(s.KASME[:]), limit: s.DownlinkCount, skipped: min(skipped, maxSkipped)}
}

// cover moves the limit only when it has been passed, so a restart after which
// nothing is sent skips nothing more.
func (r *reservation) cover(s *nas.SecurityContext) (limit uint32, skipped uint8) {
	if fresh := newReservation(s, 0); fresh.key != r.key {
		*r = reservation{key: fresh.key}
	}
	if s.DownlinkCount > r.limit {
		r.ahead = min(countsAhead, maxSkipped-r.skipped)
		r.limit = s.DownlinkCount + uint32(r.ahead)
	}
	return r.limit, r.skipped + r.ahead
}
