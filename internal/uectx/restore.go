package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
)

// Restore returns the idle UE that s describes, and takes over s's parts. Its
// directory must lead to it by its TEID and, if it is registered, by its IMSI
// and GUTIs. Its first step, which may be a Tick, does what Interrupted reports.
func Restore(dir Directory, s *Saved, now time.Time) *UE {
	u := spareUEs.with(UE{Record: s.Record, dir: dir, cfg: dir.Settings(), life: owner, located: s.Registered})
	u.reserved = newReservation(&s.Security, s.Skipped)
	u.downlink = downlink{up: s.Connected, notified: s.Notified}
	if s.Connected {
		u.IdleSince = now
	}
	for _, p := range u.PDNs {
		for id := range p.Orphans.All() {
			p.work.doomed = append(p.work.doomed, gtpv2.BearerContext{ID: id})
		}
	}
	if s.Relocating != nil { // there is no way back, so it begins again
		u.relocation = &relocation{area: *s.Relocating, uplinks: map[eps.BearerID]eps.Tunnel{}, done: func(bool) {}}
	}
	u.t3412 = s.t3412
	if s.inDoubt {
		u.restoreDeparture(s.sentTo)
	}
	if len(s.Leftovers) > 0 || s.inDoubt {
		u.inherited = new(s.Leftovers)
	}
	return u
}

// Interrupted reports whether the restored UE has something to tell its gateway.
func (s *Saved) Interrupted() bool {
	return !s.Registered || s.Connected || s.Notified || s.inDoubt || s.Relocating != nil || len(s.Leftovers) > 0 ||
		find(s.PDNs, func(p *PDN) bool { return p.Orphans != 0 }) != nil
}

// Distrust is for a record that may not be the last one made. Its COUNTs may
// have been used, so its keys go, and the UE must authenticate again.
func (s *Saved) Distrust() { s.Security, s.Skipped = nas.SecurityContext{}, 0 }

// deleteInherited clears away what an earlier run left at the gateways and at a neighbour.
func (u *UE) deleteInherited() {
	if u.inherited == nil {
		return
	}
	for _, l := range *u.inherited {
		switch l.Kind {
		case WholeSession:
			u.deleteSession(l.SGW, &gtpv2.DeleteSessionRequest{LinkedBearer: l.Default, Indication: gtpv2.OperationIndication})
		case SessionAtSGW:
			u.deleteAtSGW(&sessions{sgw: l.SGW, pdns: eps.Bearers(l.Default)})
		case ForwardingTunnels:
			u.askGateway(l.SGW, forHandover, &gtpv2.DeleteIndirectDataForwardingTunnelRequest{}, func(gtpv2.Message, error) {})
		}
	}
	u.inherited = nil
	u.cancelDeparture()
}

// forgetInherited drops what was at a gateway that has restarted: its TEIDs may be other UEs' by now.
func (u *UE) forgetInherited(lost func(eps.Tunnel) bool) {
	if u.inherited != nil {
		*u.inherited = slices.DeleteFunc(*u.inherited, func(l Leftover) bool { return lost(l.SGW) })
	}
}
