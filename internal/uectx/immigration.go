package uectx

import (
	"errors"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// This file has the ways in which a UE comes from another MME.

// forwardRelocation makes a new context the target of a handover (TS 23.401 5.5.1.2.2 steps 4 to 7).
func (u *UE) forwardRelocation(m *gtpv2.ForwardRelocationRequest, reply replyFunc) {
	if u.life != fresh {
		reply(gtpv2.Reject(m, gtpv2.RelocationFailure))
		return
	}
	u.IMSI = m.IMSI
	h := &handoverHost{u: u, sgw: m.SGW, targetSGW: m.SGW}
	if r := h.receive(m); r != nil {
		u.disownSessions()
		u.out.Reports.Instant(report.HandoverFromMME, report.Failure, r.why)
		reply(handover.Refusal(r.cause))
		return
	}
	u.life, u.claiming, u.out.Claim, u.Unconfirmed = owner, true, true, true
	h.start(handover.Plan{
		Required: handover.Required(m),
		Inbound:  &handover.Inbound{Peer: m.Sender, TEID: u.controlTEID(), Reply: reply},
	})
}

func (h *handoverHost) receive(m *gtpv2.ForwardRelocationRequest) *denial {
	u, secured := h.u, false
	u.Security, secured = importSecurity(&m.MM)
	_, badIMSI := eps.ParseIMSI(string(m.IMSI))
	switch {
	case m.Target.Kind != eps.TargetENB || !u.cfg.Serves(m.Target.TAI):
		return &denial{s1ap.CauseUnknownTargetID, "the target's tracking area is not in tracking_areas"}
	case !secured || !m.MM.HasNH:
		return &denial{s1ap.CauseEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported, "the source gave no EPS keys that can be used"}
	case badIMSI != nil || !m.Sender.IsValid() || len(m.Container.Octets) == 0 || !u.borrow(&m.MM, m.SGW, m.PDNs):
		return &denial{s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem, "the source gave no IMSI, container or PDN connection that can be used"}
	}
	u.Location.TAI, u.Capabilities.Classmarks = m.Target.TAI, m.Classmarks
	u.Subscription.MSISDN, u.Subscription.STNSR = m.MSISDN, m.STNSR
	if m.CSG.Valid && (m.CSG.Member || !m.CSG.Hybrid) { // the source has checked
		u.Subscription.CSGs = []hss.CSG{{ID: m.CSG.ID}}
	}
	h.source = &conn{state: Closed, keys: keyChain{key: m.MM.NH, links: 8 + uint32(m.MM.NCC)}}
	for _, b := range u.Bearers {
		h.source.erabs = append(h.source.erabs, erab{id: b.ID})
	}
	return h.connect(m.Target, csgCell{plmn: m.Target.TAI.PLMN, id: m.CSG.ID, group: m.CSG.Valid, hybrid: m.CSG.Hybrid})
}

// askIdentity spares a UE from sending its IMSI in the clear, if its former MME can tell (TS 23.401 5.3.2.1 step 3).
func (u *UE) askIdentity(attach *nas.AttachRequest) {
	r := u.registration
	m := &gtpv2.IdentificationRequest{GUTI: *attach.Identity.GUTI, Request: gtpv2.CompleteRequest{Octets: r.in.pdu}, TargetPLMN: u.Location.TAI.PLMN}
	if attach.LastVisitedTAI != nil {
		m.LastTAI = *attach.LastVisitedTAI
	}
	u.askGateway(eps.Tunnel{}, routine, m, func(answer gtpv2.Message, _ error) {
		if known, ok := answer.(*gtpv2.IdentificationResponse); ok && known.Cause.Accepted() && known.IMSI != "" {
			u.IMSI, r.presumed = known.IMSI, true
			u.authenticate(nil)
		} else {
			u.identify()
		}
	})
}

// immigrate is a tracking area update with another MME's GUTI (TS 23.401 5.3.3.1, 5.3.3.2).
func (u *UE) immigrate(in uplink, m *nas.TrackingAreaUpdateRequest) {
	u.IMSI, u.Capabilities = "", Capabilities{}
	u.learn(m.UEInfo)
	u.registration = &registration{in: in, ksi: m.KSI, foreign: true}
	if cause, why := u.checkArea(); cause != 0 {
		u.rejectRegistration(cause, why)
		return
	}
	u.fetchContext()
}

// fetchContext is asked twice if the former MME cannot verify the request: again once the UE has been authenticated.
func (u *UE) fetchContext() {
	r := u.registration
	update := r.in.message.(*nas.TrackingAreaUpdateRequest)
	m := &gtpv2.ContextRequest{
		GUTI:       update.OldGUTI,
		Request:    gtpv2.CompleteRequest{TAU: true, Octets: r.in.pdu},
		Sender:     eps.Tunnel{TEID: u.controlTEID()},
		RAT:        gtpv2.EUTRAN,
		TargetPLMN: u.Location.TAI.PLMN,
	}
	if update.LastVisitedTAI != nil {
		m.LastTAI = *update.LastVisitedTAI
	}
	if r.in.verified {
		m.IMSI, m.Indication = u.IMSI, gtpv2.UEValidated
	}
	u.askGateway(eps.Tunnel{}, forNeighbour, m, func(answer gtpv2.Message, err error) {
		response, _ := answer.(*gtpv2.ContextResponse)
		accepted := response != nil && response.Cause.Accepted()
		switch {
		case accepted && r == u.registration && u.takeContext(response):
		case accepted:
			u.acknowledgeContext(response, gtpv2.RequestRejected, 0)
			if r == u.registration {
				u.rejectRegistration(nas.EMMUEIdentityCannotBeDerived, "the UE's former MME gave a context that cannot be used")
			}
		case r != u.registration:
		case errors.Is(err, gtpv2.ErrNoGateway):
			u.rejectRegistration(nas.EMMUEIdentityCannotBeDerived, "the UE's GUTI is neither this MME's nor a neighbour's")
		case response != nil && response.Cause == gtpv2.UserAuthenticationFailed && response.IMSI != "" && !r.in.verified:
			u.IMSI, r.presumed = response.IMSI, true
			u.authenticate(nil)
		default:
			u.rejectRegistration(nas.EMMUEIdentityCannotBeDerived, "the UE's former MME did not give its context")
		}
	})
}

func (u *UE) acknowledgeContext(m *gtpv2.ContextResponse, cause gtpv2.Cause, flags gtpv2.Indication) {
	ack := &gtpv2.ContextAcknowledge{Cause: cause, Indication: flags, Sequence: m.Sequence}
	u.out.Gateway = append(u.out.Gateway, GatewayCall{SGW: m.Sender, Message: ack})
}

func (u *UE) takeContext(m *gtpv2.ContextResponse) bool {
	r := u.registration
	security, usable := importSecurity(&m.MM)
	if _, err := eps.ParseIMSI(string(m.IMSI)); err != nil || r.in.verified && m.IMSI != u.IMSI || !r.in.verified && !usable {
		return false
	}
	if !u.borrow(&m.MM, m.SGW, m.PDNs) {
		return false
	}
	if !r.in.verified { // the former MME has verified it
		u.IMSI, u.Security, u.serving.secured = m.IMSI, security, true
		r.in.verified, r.in.count = true, m.MM.UplinkCount
	}
	u.learn(r.in.message.(*nas.TrackingAreaUpdateRequest).UEInfo)
	r.context, r.span = m, u.begin(report.ContextFromMME)
	u.claim()
	return true
}

// adoptSessions asks the HSS before it takes the sessions, so a UE that is refused here is still served there.
func (u *UE) adoptSessions() {
	r, c := u.registration, u.serving
	u.subscribe(func() {
		update := r.in.message.(*nas.TrackingAreaUpdateRequest)
		moves := !u.dir.Serves(u.SGW, u.Location.TAI)
		var flags gtpv2.Indication
		if moves {
			flags = gtpv2.SGWChange
		}
		u.acknowledgeContext(r.context, gtpv2.RequestAccepted, flags)
		r.context = nil
		u.endRegistration(report.Success, "")
		u.borrowed, u.Registered = false, true
		if !moves {
			u.introduce()
			u.introduceAhead(update.BearerStatus)
			u.downlink.up = true // the former MME may have had the UE connected
		}
		u.updateRequest(c, r.in, update)
		if u.relocation != nil {
			u.relocation.inherited = true
		}
	})
}

// introduceAhead lets the introduction of a PDN connection that the UE no longer
// has go before its deletion, and so out of turn.
func (u *UE) introduceAhead(status *eps.BearerSet) {
	u.syncDownlink()
	for _, p := range u.PDNs {
		if status != nil && !status.Has(p.Default) && p.needsIntroduction() {
			u.sendIntroduction(p)
		}
	}
}
