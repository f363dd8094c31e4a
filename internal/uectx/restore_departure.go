package uectx

import (
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// This file has the rules for a UE that was on its way to a neighbour at a crash.
//
// The word of its arrival may have come while nobody listened, so silence proves
// nothing. Its sessions are left alone until the UE, the neighbour or the HSS says
// where it is. The implicit detach bounds that wait.

// destination reports whether a neighbour may have the UE by now. A Context Response leaves it zero.
func (u *UE) destination() (to handover.Destination, ok bool) {
	switch {
	case u.emigration != nil:
		return u.emigration.to, true
	case u.recall != nil:
		return u.recall.to, true
	case u.handover != nil:
		return u.handover.machine.Destination()
	}
	return to, false
}

func (u *UE) restoreDeparture(to handover.Destination) {
	u.emigration = &emigration{restored: true, to: to, arrived: func() { u.emigrate(to.SGWChange) }}
}

// cancelDeparture frees what the neighbour holds. It accepts only if the UE has not arrived (TS 23.401 5.5.1.2.4).
func (u *UE) cancelDeparture() {
	e := u.emigration
	if e == nil || !e.restored || !e.to.Peer.IsValid() {
		return
	}
	m := &gtpv2.RelocationCancelRequest{IMSI: u.IMSI}
	if e.to.SGSN {
		m.RANCause = gtpv2.RANCause{RAT: gtpv2.UTRAN, Value: s1ap.CauseHandoverCancelled.RANAPCancel()}
	}
	u.askGateway(e.to.Peer, forNeighbour, m, func(answer gtpv2.Message, _ error) {
		if u.emigration == e && gtpv2.CauseOf(answer).Accepted() {
			u.endEmigration(report.Aborted)
		}
	})
}

// cedeIfInDoubt is for a registration that ends first. A session that is left
// behind does less harm than one that is taken from a UE which uses it.
func (u *UE) cedeIfInDoubt() {
	if e := u.emigration; e != nil && e.restored {
		u.cede(e.to.SGWChange)
		u.deleteRetired() // before a newer context can come back to that SGW
	}
}
