package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/security"
)

// This file has the ways in which a UE leaves for another node.

const (
	voiceQCI eps.QCI = 1
	// countGap is left in the downlink COUNT for a neighbour that may have used the keys.
	countGap = 32
	// maxGaps in a row keep the COUNT within the UE's reach: it is sent only the low eight bits.
	maxGaps = 4
)

// serveNeighbour takes a request from another MME, an SGSN or an MSC.
func (u *UE) serveNeighbour(e GatewayRequest) {
	reply := func(peer eps.TEID, answer gtpv2.Message) {
		u.out.GatewayReplies = append(u.out.GatewayReplies, GatewayReply{Reply: e.Reply, TEID: peer, Message: answer})
	}
	switch m := e.Message.(type) {
	case *gtpv2.ForwardRelocationRequest:
		u.forwardRelocation(m, func(answer gtpv2.Message) { reply(m.Sender.TEID, answer) })
	case *gtpv2.ContextRequest:
		reply(m.Sender.TEID, u.giveContext(m))
	case *gtpv2.IdentificationRequest:
		reply(0, u.giveIdentity(m))
	case *gtpv2.ContextAcknowledge:
		u.contextAcknowledged(m)
	default:
		if u.handover != nil && u.handover.machine.FromNeighbour(m, reply) {
			return
		}
		if e := u.emigration; e != nil && e.arrived != nil && m.Type() == gtpv2.TypeForwardRelocationCompleteNotification {
			reply(e.to.Peer.TEID, &gtpv2.ForwardRelocationCompleteAcknowledge{Cause: gtpv2.RequestAccepted})
			e.arrived()
			return
		}
		if r := u.recall; m.Type() == gtpv2.TypeForwardRelocationCompleteNotification && u.recalledTooLate() {
			reply(r.to.Peer.TEID, &gtpv2.ForwardRelocationCompleteAcknowledge{Cause: gtpv2.RequestAccepted})
			return
		}
		if refusal := gtpv2.Reject(m, gtpv2.ContextNotFound); refusal != nil {
			reply(0, refusal)
		}
	}
}

// Leaving reports whether another node may be about to take over the sessions.
// It has a copy of the UE's bearers, which a release here would not reach.
func (u *UE) Leaving() bool {
	return u.emigration != nil || u.handover != nil && u.handover.target == nil && (u.handoverOpen() || u.handover.machine.Awaited())
}

func (u *UE) srvccPossible() *s1ap.SRVCCOperationPossible {
	if s := u.Subscription; u.cfg.SRVCC && u.Capabilities.MSNetwork.SupportsSRVCC() && s.STNSR != "" && s.MSISDN != "" {
		return new(s1ap.SRVCCOperationPossiblePossible)
	}
	return nil
}

func (u *UE) voiceBearers() eps.BearerSet {
	return u.bearersWhere(func(b *Bearer) bool { return b.QoS.QCI == voiceQCI && b.ID != b.Default && !b.Pending })
}

// radio is a handover's target system.
type radio struct {
	rat       gtpv2.RATType
	forbidden hss.AccessRestrictions
}

var radios = map[eps.TargetKind]radio{
	eps.TargetENB:  {gtpv2.EUTRAN, hss.NoEUTRAN},
	eps.TargetRNC:  {gtpv2.UTRAN, hss.NoUTRAN},
	eps.TargetCell: {gtpv2.GERAN, hss.NoGERAN},
}

// routeAbroad makes the requests of a handover to a neighbour (TS 23.401 5.5.1.2.2, 5.5.2.1, 5.5.2.3; TS 23.216 6.2.2).
func (h *handoverHost) routeAbroad(plan *handover.Plan, target eps.Target, cell csgCell) *denial {
	u, m, to := h.u, plan.Required, radios[target.Kind]
	h.offered = u.ActiveBearers() & h.source.held()
	cs := m.SRVCCHOIndication != nil
	ps := !cs || *m.SRVCCHOIndication == s1ap.SRVCCHOIndicationPSandCS
	switch {
	case u.Subscription.Restrictions&to.forbidden != 0:
		return &denial{s1ap.CauseHoTargetNotAllowed, "the subscription does not allow the target's radio"}
	case cs && (to.rat == gtpv2.EUTRAN || u.srvccPossible() == nil || u.voiceBearers()&h.offered == 0):
		return &denial{s1ap.CauseHoTargetNotAllowed, "SRVCC needs a voice bearer, and UE, subscription and configuration must allow it"}
	case !cs && to.rat != gtpv2.EUTRAN && !target.HasRAC:
		return &denial{s1ap.CauseUnknownTargetID, "the target has no routing area"}
	case h.offered&u.defaultBearers() == 0:
		return &denial{s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem, "the UE has no default bearer to hand over"}
	}

	out := &handover.Outbound{}
	count, container := u.Security.DownlinkCount, m.SourceToTargetTransparentContainer
	if to.rat != gtpv2.EUTRAN {
		count, h.mapped = u.mappingCount(), true
		out.NASSecurity = []byte{byte(count & 0xf)}
	}
	if cs {
		h.offered &^= u.voiceBearers()
		out.CS = u.srvccRequest(target, count, container)
		if ps && to.rat == gtpv2.GERAN { // H11
			out.CS.Container = m.SourceToTargetTransparentContainerSecondary
		}
	}
	if ps && (to.rat == gtpv2.EUTRAN || target.HasRAC) {
		out.PS = h.relocationRequest(m, target, count)
		out.PS.Container = gtpv2.Container{RAT: to.rat, Octets: container}
		out.PS.RANCause = handover.RANCause(m.Cause, to.rat)
		out.PS.CSG = gtpv2.TargetCSG{Valid: cell.group, ID: cell.id, Hybrid: cell.hybrid, Member: u.member(cell)}
	}
	plan.Outbound = out
	return nil
}

func (u *UE) srvccRequest(target eps.Target, count uint32, container []byte) *gtpv2.SRVCCPSToCSRequest {
	m := &gtpv2.SRVCCPSToCSRequest{
		IMSI:      u.IMSI,
		MEI:       u.IMEISV,
		Sender:    eps.Tunnel{TEID: u.controlTEID()},
		CMSISDN:   u.Subscription.MSISDN,
		STNSR:     u.Subscription.STNSR,
		MM:        gtpv2.SRVCCContext{KSI: uint8(u.Security.KSI & 7), Classmarks: u.Capabilities.Classmarks},
		Container: container,
		Target:    target,
	}
	m.MM.CK, m.MM.IK = security.SRVCCKeys(u.Security.KASME, count)
	return m
}

func (h *handoverHost) relocationRequest(required *s1ap.HandoverRequired, target eps.Target, count uint32) *gtpv2.ForwardRelocationRequest {
	u := h.u
	m := &gtpv2.ForwardRelocationRequest{
		IMSI:           u.IMSI,
		MSISDN:         u.Subscription.MSISDN,
		Sender:         eps.Tunnel{TEID: u.controlTEID()},
		PDNs:           u.exportPDNs(h.offered),
		SGW:            u.SGW,
		Target:         target,
		TimeZone:       u.timeZone(),
		ServingNetwork: u.Location.TAI.PLMN,
	}
	if required.DirectForwardingPathAvailability != nil {
		m.Indication = gtpv2.DirectForwarding
	}
	if u.srvccPossible() != nil {
		m.Classmarks, m.STNSR, m.CMSISDN = u.Capabilities.Classmarks, u.Subscription.STNSR, u.Subscription.MSISDN
	}
	if target.Kind == eps.TargetENB {
		m.MM, m.SelectedPLMN = u.exportEPS(), target.TAI.PLMN
		m.MM.NH, m.MM.NCC = h.source.keys.advance(u.Security.KASME)
		m.MM.HasNH = true
		return m
	}
	m.MM, m.SelectedPLMN = u.exportMobility(), target.LAI.PLMN
	m.MM.Keys = gtpv2.UMTSKeys
	m.MM.CK, m.MM.IK = security.HandoverKeys(u.Security.KASME, count)
	return m
}

func (h *handoverHost) AskNeighbour(peer eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error)) {
	h.u.askGateway(peer, forNeighbour, m, done)
}

func (h *handoverHost) ResumeCall() {
	if u := h.u; u.voiceBearers() != 0 {
		id := slices.Collect(u.voiceBearers().All())[0]
		u.sendNAS(&nas.Notification{ESMHeader: nas.ESMHeader{Bearer: id}, Indicator: nas.SRVCCHandoverCancelled})
	}
}

// Depart is step 14 of TS 23.401 5.5.1.2.2. With the call alone gone, the UE
// stays registered, as one that went idle (TS 23.216 6.2.2.1).
func (h *handoverHost) Depart(d handover.Departure) {
	u := h.u
	if d.Voice {
		for id := range u.voiceBearers().All() {
			p := u.pdn(u.Bearer(id).Default)
			u.orphan(u.Bearer(id), gtpv2.RANNASCause{})
			p.work.doomed[len(p.work.doomed)-1].Voice = true
		}
		u.commandDoomed()
	}
	if c := h.source; c == u.serving {
		c.enter(Source)
		u.serving, u.IdleSince, c.wasServing = nil, u.now, true
		u.abortProcedures(c, "the UE was handed over")
		u.endExchange(report.Aborted)
		u.abortJobs(everyJob, gtpv2.TemporarilyRejected)
	}
	switch {
	case d.Sessions:
		u.lose(u.ActiveBearers()&^h.offered, gtpv2.RANNASCause{})
		u.emigrate(d.SGWChange)
	case !h.machine.Awaited():
		u.lose(u.gbrBearers(), ranCause(s1ap.CauseSuccessfulHandover))
	}
}

// emigrate ends the registration of a UE whose sessions another node has taken over.
func (u *UE) emigrate(sgwChange bool) {
	u.endEmigration(report.Success)
	u.abortJobs(everyJob, gtpv2.TemporarilyRejected)
	u.commandDoomed()
	for _, p := range slices.Clone(u.PDNs) {
		if !u.established(p) {
			u.closePDN(p, gtpv2.RANNASCause{}, gtpv2.Options{})
		}
	}
	u.notifyNow()
	u.cede(sgwChange)
	u.Security = nas.SecurityContext{}
	u.endDetach(report.Aborted)
	u.deregister()
	u.endServing(ending{reason: Replaced})
}

// cede leaves the sessions and the HSS to another node. An SGW that it does not use drains first.
func (u *UE) cede(sgwChange bool) {
	u.deleteRetired()
	if sgwChange {
		u.retired = &sessions{sgw: u.SGW, pdns: u.defaultBearers(), deadline: u.after(u.cfg.Timers.HandoverRelease)}
	}
	u.disownSessions()
	u.located = false
}

// presumeDeparture takes the HSS's cancel for the neighbour's word, if that was
// awaited. Deleting the sessions then would take them from the neighbour.
func (u *UE) presumeDeparture() bool {
	if e := u.emigration; e != nil {
		e.cancelled = true // only the acknowledgement tells whether the SGW changes
		if e.restored {    // and none will come
			e.arrived()
		}
		return true
	}
	return u.recalledTooLate() || u.handover != nil && (u.handover.machine.Presume() || u.handover.target == nil && !u.Registered)
}

// emigration is a Context Response that waits for its acknowledgement (TS 23.401 5.3.3.2
// steps 5 and 7), or the cancel of a handover that the UE may have completed.
type emigration struct {
	deadline  time.Time
	span      report.Span
	cancelled bool // by the HSS, which thus has the UE at the new MME

	restored bool // see restore_departure.go

	// Of a handover:
	to      handover.Destination
	arrived func()
}

// Doubt leaves the sessions alone until the neighbour has answered the cancel: a
// source that asks for release may have lost the UE to the target.
func (h *handoverHost) Doubt(to handover.Destination) (dispel func()) {
	u := h.u
	if u.serving != nil || !u.Registered {
		if !h.mapped {
			u.leaveGap()
		}
		r := &recall{to: to, until: u.after(u.cfg.Timers.HandoverArrival)}
		u.recall = r
		return func() { r.expire(u) }
	}
	d := handover.Departure{Sessions: true, SGWChange: to.SGWChange}
	e := &emigration{deadline: u.after(u.cfg.Timers.HandoverArrival), to: to, arrived: func() { h.Depart(d) }}
	u.emigration = e
	return func() {
		if u.emigration == e {
			u.contextAcknowledged(&gtpv2.ContextAcknowledge{Cause: gtpv2.RequestRejected})
		}
	}
}

// recall is the cancel of a handover whose source still holds the UE. The UE may
// have reached the target all the same, until the neighbour accepts the cancel.
type recall struct {
	to    handover.Destination
	until time.Time
}

func (r *recall) expire(u *UE) {
	if u.recall == r {
		u.recall = nil
	}
}

// recalledTooLate takes any news of the UE from elsewhere as its arrival, and reports whether it did.
func (u *UE) recalledTooLate() bool {
	if !u.Registered || u.recall == nil {
		return false
	}
	u.note("the UE had reached the neighbour before the cancel did")
	u.emigrate(u.recall.to.SGWChange)
	return true
}

func (u *UE) leaveGap() {
	if u.gaps < maxGaps {
		u.gaps++
		u.Security.DownlinkCount += countGap
	}
}

func (e *emigration) expire(u *UE) {
	if e.cancelled && e.arrived != nil {
		e.arrived()
	} else if e.cancelled {
		u.emigrate(false)
	}
	u.endEmigration(report.Timeout)
}

func (u *UE) contextAcknowledged(m *gtpv2.ContextAcknowledge) {
	switch e := u.emigration; {
	case e == nil:
	case m.Cause.Accepted():
		u.emigrate(m.Indication.Has(gtpv2.SGWChange))
	default:
		if u.endEmigration(report.Failure); e.cancelled { // neither MME has the UE now
			u.located = false
			u.expel(Detached)
		}
	}
}

func (u *UE) endEmigration(o report.Outcome) {
	if e := u.emigration; e != nil {
		u.emigration = nil
		u.finish(&e.span, o, "")
		u.leaveGap()
	}
}

// verifyFor checks a request that the UE sent to a neighbour.
func (u *UE) verifyFor(request gtpv2.CompleteRequest, kind nas.MessageType) bool {
	security := u.Security
	if in := read(&security, request.Octets); !in.verified || in.kind() != kind {
		return false
	}
	u.Security = security
	return true
}

func (u *UE) giveContext(m *gtpv2.ContextRequest) gtpv2.Message {
	switch {
	case !u.Registered:
		return gtpv2.Reject(m, gtpv2.IMSINotKnown)
	case !m.Indication.Has(gtpv2.UEValidated) && !u.verifyFor(m.Request, nas.TypeTrackingAreaUpdateRequest):
		return &gtpv2.ContextResponse{Cause: gtpv2.UserAuthenticationFailed, IMSI: u.IMSI}
	}
	u.endServing(ending{reason: Replaced})
	u.endEmigration(report.Aborted)
	u.emigration = &emigration{deadline: u.after(u.cfg.Timers.HandoverArrival), span: u.begin(report.ContextToMME)}
	u.unpark() // the gateway asks again at the new MME
	u.abortJobs(everyJob, gtpv2.TemporarilyRejected)
	return &gtpv2.ContextResponse{
		Cause:    gtpv2.RequestAccepted,
		IMSI:     u.IMSI,
		MSISDN:   u.Subscription.MSISDN,
		MM:       u.exportEPS(),
		PDNs:     u.exportPDNs(u.ActiveBearers()),
		Sender:   eps.Tunnel{TEID: u.controlTEID()},
		SGW:      u.SGW,
		TimeZone: u.timeZone(),
		RAT:      gtpv2.EUTRAN,
	}
}

// giveIdentity is step 3 of TS 23.401 5.3.2.1. The HSS's cancel ends the registration here.
func (u *UE) giveIdentity(m *gtpv2.IdentificationRequest) gtpv2.Message {
	switch {
	case u.life != owner || u.Subscription == nil:
		return gtpv2.Reject(m, gtpv2.IMSINotKnown)
	case !u.verifyFor(m.Request, nas.TypeAttachRequest):
		return gtpv2.Reject(m, gtpv2.UserAuthenticationFailed)
	}
	answer := &gtpv2.IdentificationResponse{Cause: gtpv2.RequestAccepted, IMSI: u.IMSI, MM: u.exportEPS()}
	u.leaveGap()
	return answer
}
