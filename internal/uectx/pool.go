package uectx

import (
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// This file has the rules for a UE whose record comes from the store of a pool.

// STMSI is the name that c gives, if it is OfGroup.
func (c Claimant) STMSI() eps.STMSI { return eps.STMSI{Code: c.Code, MTMSI: c.MTMSI} }

func (s *Settings) ofGroup(guti eps.GUTI) bool {
	guti.Code = s.Code
	return s.issued(guti)
}

// Verifies reports whether the UE of s sent m. It changes nothing.
func (s *Saved) Verifies(m *s1ap.InitialUEMessage) bool {
	security := s.Security
	return s.Registered && !security.NearsWrap() && read(&security, m.NASPDU).verified
}

// Skip passes over n downlink COUNTs that the record's writer may have used. The
// UE gets a new GUTI at its next contact, and by confirming it shows that it has
// followed. Keys whose gap grows too wide before that are given up.
func (s *Saved) Skip(n uint8) {
	if !s.GUTIIssued.IsZero() {
		s.GUTIIssued = time.Unix(1, 0)
	}
	if !s.Security.IsValid() || int(s.Skipped)+int(n) > maxSkipped {
		s.Distrust()
		return
	}
	s.Security.DownlinkCount += uint32(n)
	s.Skipped += n
}

// ChangeHands notes that the gateway and the HSS know the UE at another member.
func (s *Saved) ChangeHands() {
	s.Unconfirmed = true
	for _, p := range s.PDNs {
		p.work.introduce = true
	}
}

// Unannounced reports whether the gateway has yet to hear of the UE's new MME.
func (r *Record) Unannounced() bool {
	return find(r.PDNs, func(p *PDN) bool { return p.work.introduce }) != nil
}

// Attaches reports whether u is an attach that has proved its IMSI, and whether
// it still waits for the subscriber's earlier context to go.
func (u *UE) Attaches() (attaches, waits bool) {
	r := u.registration
	attaches = u.life == owner && r != nil && r.attach != nil
	return attaches, attaches && !r.claimBy.IsZero()
}

// Inherited is the first event of a UE that was restored from the pool.
type Inherited struct{}

func (Inherited) apply(u *UE) {
	if !u.Unannounced() {
		return
	}
	u.introduce()
	if u.Unconfirmed && !u.Leaving() { // now, so that the HSS's orders find an idle UE
		u.Unconfirmed = false
		u.askHSS(u.locationUpdate(), u.reconfirmed)
	}
}

// KeysSpent says that no further downlink COUNT is safe. The UE is sent off to
// update its tracking area, in which it is authenticated anew.
type KeysSpent struct{}

func (KeysSpent) apply(u *UE) {
	u.note("Redis is away, and the UE's keys have used every COUNT that was set aside for them")
	u.endServing(ending{reason: Offload})
	u.Security = nas.SecurityContext{}
}

// Withhold takes out of e what it has for eNBs, and so for UEs, but bare releases.
func (e *Effects) Withhold() {
	kept := e.S1[:0]
	for _, s := range e.S1 {
		if release, ok := s.Message.(*s1ap.UEContextReleaseCommand); ok {
			release.NASPDU, kept = nil, append(kept, s)
		}
	}
	e.S1 = kept
}

// Speaks reports whether e has a message for any peer.
func (e *Effects) Speaks() bool {
	return len(e.GatewayReplies)+len(e.Gateway)+len(e.HSSReplies)+len(e.HSS)+len(e.S1)+len(e.Pagings) > 0
}
