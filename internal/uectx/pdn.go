package uectx

import (
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
)

// subscribedAPN finds the configuration for the APN that a UE names, or for none (TS 23.401 5.3.2.1 step 12).
func subscribedAPN(s *hss.Subscription, apn eps.APN) (config hss.APNConfiguration, mode gtpv2.SelectionMode, ok bool) {
	for _, c := range s.APNs {
		switch {
		case c.APN == hss.WildcardAPN:
			if apn != "" && !ok {
				config, mode, ok = c, gtpv2.UnverifiedUEAPN, true
				config.APN = apn
			}
		case apn == "" && c.Context == s.Default, c.APN.Equal(apn):
			return c, gtpv2.SubscribedAPN, true
		case apn == "" && !ok: // for an HSS that names no default
			config, ok = c, true
		}
	}
	return config, mode, ok
}

// narrow fits the PDN type to the subscription. It returns no type to refuse,
// and a cause whenever the UE does not get what it asked for (TS 24.301 6.2.2).
func narrow(asked eps.PDNType, config hss.APNConfiguration) (eps.PDNType, nas.ESMCause) {
	switch {
	case asked < eps.IPv4 || asked > eps.IPv4v6:
		return 0, nas.ESMUnknownPDNType
	case asked == eps.IPv4v6 && config.OneOnly:
		return eps.IPv4, nas.ESMSingleAddressBearersOnly
	case asked&config.Type == asked:
		return asked, 0
	}
	return asked & config.Type, onlyAllowed(config.Type)
}

func onlyAllowed(t eps.PDNType) nas.ESMCause {
	if t == eps.IPv6 {
		return nas.ESMIPv6OnlyAllowed
	}
	return nas.ESMIPv4OnlyAllowed
}

// connect opens a PDN connection at the gateway (TS 23.401 5.3.2.1, 5.10.2). It
// calls one of accept and reject, unless the connection is dropped meanwhile.
func (u *UE) connect(m *nas.PDNConnectivityRequest, span *report.Span, accept func(*nas.ActivateDefaultEPSBearerContextRequest), reject func(nas.ESMCause, string)) {
	config, mode, subscribed := subscribedAPN(u.Subscription, m.APN)
	kind, narrowed := narrow(m.PDNType, config)
	id := u.freeBearerID()
	switch {
	case m.RequestType > nas.HandoverRequest:
		reject(nas.ESMServiceOptionNotSupported, "emergency and restricted connections are not offered")
	case !subscribed:
		reject(nas.ESMMissingOrUnknownAPN, "the APN is not in the subscription")
	case kind == 0:
		reject(narrowed, "the subscription does not allow the PDN type "+m.PDNType.String())
	case slices.ContainsFunc(u.PDNs, func(p *PDN) bool { return p.APN.Equal(config.APN) && p.Address.Type&kind != 0 }):
		reject(nas.ESMMultiplePDNConnectionsNotAllowed, "the UE already has a connection to that APN")
	case id == 0:
		reject(nas.ESMMaximumBearersReached, "the UE has no free bearer id")
	default:
		p := sparePDNs.with(PDN{Default: id, APN: config.APN, Context: config.Context, AMBR: config.AMBR, Address: config.Static})
		p.Address.Type, p.work = kind, pdnWork{pti: m.PTI, span: span, creating: true}
		b := spareBearers.with(Bearer{ID: id, Default: id, Pending: true, QoS: config.QoS})
		request := u.createSessionRequest(p, config)
		request.SelectionMode, request.Options = mode, toGateway(m.Options)
		request.Bearers = []gtpv2.BearerContext{{ID: id, QoS: b.QoS}}
		if config.PGW.IsValid() {
			request.PGW = eps.TunnelAt(config.PGW, 0)
		}
		if m.RequestType == nas.HandoverRequest {
			request.Indication |= gtpv2.HandoverIndication
			p.work.fromOutside = true
		}
		u.PDNs, u.Bearers = append(u.PDNs, p), append(u.Bearers, b)

		sgw := u.SGW
		u.unsettled.Add(id) // even if the connection is dropped before the gateway answers
		u.askGateway(sgw, forSession, request, func(answer gtpv2.Message, err error) {
			u.unsettled.Remove(id)
			if activation := u.sessionCreated(sgw, p, b, answer, err); activation != nil {
				if activation.Cause == nil && narrowed != 0 {
					activation.Cause = &narrowed
				}
				accept(activation)
			} else if slices.Contains(u.PDNs, p) {
				p.work.span = nil // reject ends it
				u.dropPDN(p)
				if p.work.fromOutside && gtpv2.CauseOf(answer) == gtpv2.ContextNotFound { // TS 29.274 table C.1
					reject(nas.ESMPDNConnectionDoesNotExist, "the PGW does not know the connection that the UE would bring over")
					return
				}
				reject(gatewayRefusal(answer, err))
				u.checkGatewayKnows(sgw, answer)
			}
		})
	}
}

// createSessionRequest is what a new connection and a moving one have in common.
func (u *UE) createSessionRequest(p *PDN, config hss.APNConfiguration) *gtpv2.CreateSessionRequest {
	m := &gtpv2.CreateSessionRequest{
		IMSI:                    u.IMSI,
		MSISDN:                  u.Subscription.MSISDN,
		MEI:                     u.IMEISV,
		Location:                u.Location,
		ServingNetwork:          u.Location.TAI.PLMN,
		RAT:                     gtpv2.EUTRAN,
		Indication:              gtpv2.ChangeReportingSupported,
		Sender:                  eps.Tunnel{TEID: u.controlTEID()},
		APN:                     p.APN,
		Address:                 p.Address,
		AMBR:                    p.AMBR,
		TimeZone:                u.timeZone(),
		CSG:                     u.csgInformation(),
		ChargingCharacteristics: u.Subscription.Charging,
	}
	if config.Charging != nil {
		m.ChargingCharacteristics = config.Charging
	}
	if p.Address.Type == eps.IPv4v6 {
		m.Indication |= gtpv2.DualAddressBearer
	}
	if u.Capabilities.Network.SupportsExtendedPCO() {
		m.Indication |= gtpv2.ExtendedPCOSupported
	}
	for _, other := range u.PDNs {
		m.APNRestriction = max(m.APNRestriction, other.Restriction)
	}
	return m
}

// sessionCreated takes in the gateway's answer. It returns nil if there is no
// usable connection, and then leaves none at the gateway either.
func (u *UE) sessionCreated(sgw eps.Tunnel, p *PDN, b *Bearer, answer gtpv2.Message, err error) *nas.ActivateDefaultEPSBearerContextRequest {
	m, _ := answer.(*gtpv2.CreateSessionResponse)
	if err == nil && !gtpv2.CauseOf(answer).Accepted() {
		return nil
	}
	var granted gtpv2.BearerContext
	if m != nil {
		if m.Sender.IsValid() {
			sgw = m.Sender
		}
		if i := slices.IndexFunc(m.Bearers, func(c gtpv2.BearerContext) bool { return c.ID == b.ID }); i >= 0 {
			granted = m.Bearers[i]
		}
	}
	if !slices.Contains(u.PDNs, p) || !sgw.IsValid() || !granted.Cause.Accepted() || !granted.SGW.IsValid() || m.Address.Type&p.Address.Type == 0 {
		if sgw.IsValid() {
			u.deleteSession(sgw, &gtpv2.DeleteSessionRequest{LinkedBearer: p.Default, Indication: gtpv2.OperationIndication, Location: u.Location})
		}
		return nil
	}

	activation := &nas.ActivateDefaultEPSBearerContextRequest{ESMHeader: nas.ESMHeader{Bearer: b.ID, PTI: p.work.pti}, Options: toUE(m.Options)}
	if m.Cause == gtpv2.NewPDNTypeSingleAddressBearer {
		activation.Cause = new(nas.ESMSingleAddressBearersOnly)
	} else if m.Address.Type != p.Address.Type {
		activation.Cause = new(onlyAllowed(m.Address.Type))
	}
	u.SGW, p.work.creating = sgw, false
	p.Address, p.PGW, p.Restriction = m.Address, m.PGW, m.APNRestriction
	p.orderReporting(m.ChangeReporting)
	if m.AMBR != (eps.BitRates{}) {
		p.AMBR = m.AMBR
	}
	if b.SGW, b.PGW = granted.SGW, granted.PGW; granted.QoS.QCI != 0 {
		b.QoS = granted.QoS
	}
	activation.QoS, activation.APN, activation.Address = b.QoS, p.APN, p.Address
	activation.Legacy = u.legacy(b.ID, b.QoS, p.AMBR)
	if p.AMBR != (eps.BitRates{}) {
		activation.AMBR = new(p.AMBR)
	}
	return activation
}

// activate notes that the UE has accepted a PDN connection, so the downlink may flow.
func (u *UE) activate(p *PDN) {
	u.Bearer(p.Default).Pending = false
	p.work.pti, p.work.span, p.work.stale = 0, nil, true
}

// dropPDN removes a PDN connection from the MME alone, and returns the ids of its bearers.
func (u *UE) dropPDN(p *PDN) eps.BearerSet {
	if u.handoverOpen() && u.handover.target == nil && u.handover.offered.Has(p.Default) {
		u.endHandover(handover.Deregistered) // the neighbour would take over what is no more
	}
	ids := u.bearersOf(p)
	u.PDNs = without(u.PDNs, p)
	if p.work.span != nil {
		u.finish(p.work.span, report.Aborted, "the PDN connection has gone")
	}
	u.forget(ids)
	return ids
}

// closePDN is dropPDN with the session's deletion at the gateway.
func (u *UE) closePDN(p *PDN, cause gtpv2.RANNASCause, options gtpv2.Options) eps.BearerSet {
	if !p.work.creating { // else sessionCreated deletes it
		u.deleteSession(u.SGW, &gtpv2.DeleteSessionRequest{
			LinkedBearer: p.Default,
			Indication:   gtpv2.OperationIndication,
			Location:     u.Location,
			PSCell:       u.psCell(),
			RANNASCause:  cause,
			Options:      options,
			Usage:        u.takeUsage(p.Default),
		})
	}
	return u.dropPDN(p)
}

// deleteSession keeps the bearer's id from a new connection until the gateway has answered.
func (u *UE) deleteSession(sgw eps.Tunnel, m *gtpv2.DeleteSessionRequest) {
	u.unsettled.Add(m.LinkedBearer)
	u.askGateway(sgw, forSession, m, func(gtpv2.Message, error) { u.unsettled.Remove(m.LinkedBearer) })
}

// disconnect closes a PDN connection at the gateway, the eNB and the UE (TS 23.401 5.10.3).
func (u *UE) disconnect(p *PDN, pti eps.PTI, options gtpv2.Options, why string) {
	ids := u.closePDN(p, gtpv2.RANNASCause{}, options)
	if u.defaultBearers() == 0 {
		u.startDetach(&detach{request: reattach(), pages: true, why: why})
		return
	}
	u.jobs = append(u.jobs, releaseJob(p.Default, ids, deactivation(p.Default, pti, nas.ESMRegularDeactivation, nas.Options{}), why))
}

// deletePDN is the gateway's release of a whole PDN connection (TS 23.401 5.4.4.1, TS 29.274 table C.3).
func (u *UE) deletePDN(p *PDN, m *gtpv2.DeleteBearerRequest, reply replyFunc) {
	const why = "the gateway deleted the PDN connection"
	respond := func(r result) {
		reply(&gtpv2.DeleteBearerResponse{
			Cause: gtpv2.RequestAccepted, LinkedBearer: p.Default, Options: r.options,
			Location: u.Location, PSCell: u.psCell(), Usage: u.takeUsage(p.Default),
		})
	}
	ids := u.dropPDN(p)
	if u.defaultBearers() != 0 {
		cause := nas.ESMRegularDeactivation
		if m.Cause == gtpv2.ReactivationRequested {
			cause = nas.ESMReactivationRequested
		}
		j := releaseJob(p.Default, ids, deactivation(p.Default, m.PTI, cause, toUE(m.Options)), why)
		j.done, u.jobs = respond, append(u.jobs, j)
		return
	}
	respond(result{})
	switch m.Cause {
	case gtpv2.RATChangedToNon3GPP, gtpv2.ISRDeactivation, gtpv2.EPSTo5GSMobility: // the UE has left
		u.note(why)
		u.expel(Detached)
	case gtpv2.PDNReconnectionDisallowed:
		u.startDetach(&detach{request: stayAway(0), pages: true, why: why})
	default:
		u.startDetach(&detach{request: reattach(), pages: true, why: why})
	}
}
