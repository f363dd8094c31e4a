package uectx

import (
	"net/netip"
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
)

// replyFunc answers one request of the gateway, in this step or a later one.
type replyFunc func(gtpv2.Message)

func (e GatewayRequest) apply(u *UE) {
	if e.Message.Type().ToNeighbour() {
		u.serveNeighbour(e)
		return
	}
	// Reactivation needs the UE to hold the connection until it is told why it
	// goes, and a context setup without it would take it away (TS 23.401 5.4.4.1).
	m, deletion := e.Message.(*gtpv2.DeleteBearerRequest)
	if deletion && m.Cause == gtpv2.ReactivationRequested && !u.serving.established() &&
		u.defaultBearers().Len() > 1 && len(u.parked) < maxJobs && u.bearersBusy(false) == 0 {
		u.parked = append(u.parked, e)
		return
	}
	u.serveGateway(e)
}

func (u *UE) resumeParked() {
	if u.serving.established() || !u.Registered {
		u.unpark()
	}
}

func (u *UE) unpark() {
	parked := u.parked
	u.parked = nil
	for _, e := range parked {
		u.serveGateway(e)
	}
}

func (u *UE) serveGateway(e GatewayRequest) {
	asker := u.SGW.TEID // the UE may have another gateway by the time of the answer
	former := isAt(u.formerSGW, e.From) && !isAt(u.SGW, e.From)
	if former {
		asker = u.formerSGW.TEID
	}
	reply := func(response gtpv2.Message) {
		if asker == 0 {
			asker = u.SGW.TEID
		}
		u.out.GatewayReplies = append(u.out.GatewayReplies, GatewayReply{Reply: e.Reply, TEID: asker, Message: response})
	}
	if m, ok := e.Message.(*gtpv2.DownlinkDataNotification); ok {
		reply(&gtpv2.DownlinkDataNotificationAcknowledge{Cause: u.downlinkData(m)})
		return
	}
	if cause := u.bearersBusy(former); cause != 0 && !u.commanded(e.Message) {
		reply(gtpv2.Reject(e.Message, cause))
		return
	}
	switch m := e.Message.(type) {
	case *gtpv2.CreateBearerRequest:
		u.createBearers(m, reply)
	case *gtpv2.UpdateBearerRequest:
		u.updateBearers(m, reply)
	case *gtpv2.DeleteBearerRequest:
		// A default bearer in the list means its PDN connection, as the linked bearer does.
		whole := find(u.PDNs, func(p *PDN) bool { return p.Default == m.LinkedBearer && m.Bearers == 0 || m.Bearers.Has(p.Default) })
		switch {
		case whole != nil:
			u.deletePDN(whole, m, reply)
		case m.Bearers == 0 && len(m.Failed) == 0:
			reply(gtpv2.Reject(m, gtpv2.ContextNotFound))
		default:
			u.deleteBearers(m, reply)
		}
	default:
		reply(gtpv2.Reject(m, gtpv2.ServiceNotSupported))
	}
}

// commanded reports that m only does what a Delete Bearer Command has asked, which no handover is in the way of.
func (u *UE) commanded(m gtpv2.Message) bool {
	var asked eps.BearerSet
	for _, p := range u.PDNs {
		asked |= p.Orphans
		for _, b := range p.work.doomed {
			asked.Remove(b.ID)
		}
	}
	deletion, ok := m.(*gtpv2.DeleteBearerRequest)
	return ok && deletion.Bearers != 0 && deletion.Bearers&^asked == 0
}

// bearersBusy is the cause that refuses any bearer request just now, or zero. One
// that was on its way from the former SGW has to come again through the present one.
func (u *UE) bearersBusy(former bool) gtpv2.Cause {
	switch {
	case len(u.PDNs) == 0:
		return gtpv2.ContextNotFound
	case former, u.relocation != nil, u.Leaving(), u.recall != nil: // H8
		return gtpv2.TemporarilyRejected
	case len(u.jobs) >= maxJobs:
		return gtpv2.NoResourcesAvailable
	}
	return 0
}

// checkGatewayKnows drops everything if the gateway's answer to a request about the whole UE shows that it has lost it.
func (u *UE) checkGatewayKnows(sgw eps.Tunnel, answer gtpv2.Message) {
	if sgw.IsValid() && sgw == u.SGW && gtpv2.CauseOf(answer) == gtpv2.ContextNotFound {
		u.gatewayLost("the gateway does not know the UE")
	}
}

func isAt(t eps.Tunnel, addr netip.Addr) bool {
	return addr.IsValid() && (t.IPv4 == addr || t.IPv6 == addr)
}

func (e GatewayRestarted) apply(u *UE) {
	at := func(t eps.Tunnel) bool { return isAt(t, e.Addr) }
	u.forgetInherited(at)
	if u.retired != nil && at(u.retired.sgw) {
		u.retired = nil // its TEID may be another UE's by now
	}
	if h := u.handover; h != nil {
		for _, sgw := range []eps.Tunnel{h.sgw, h.targetSGW} {
			if at(sgw) && !slices.Contains(h.restarted, sgw) {
				h.restarted = append(h.restarted, sgw)
			}
		}
	}
	if r := u.relocation; r != nil && at(r.sgw) {
		r.sessions = sessions{}
		r.failed = true
		u.endHandover(handover.RelocationFailed)
	}
	if at(u.SGW) {
		u.gatewayLost("the gateway has restarted")
	}
}

// gatewayLost drops the PDN connections with no word to the gateway. detachIfBare does the rest (TS 23.007 16.1A).
func (u *UE) gatewayLost(why string) {
	u.note(why)
	u.SGW, u.downlink.up, u.downlink.notified = eps.Tunnel{}, false, false
	for _, p := range slices.Clone(u.PDNs) {
		u.dropPDN(p)
	}
}
