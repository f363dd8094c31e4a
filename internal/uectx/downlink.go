package uectx

import (
	"errors"
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
)

// downlink is what the gateway knows of the way to the UE.
type downlink struct {
	up       bool // it may hold an eNB's tunnels
	abnormal bool // the last connection ended with the radio link
	notified bool // it has data waiting
}

// redirectDownlink has the gateway told of the serving eNB's tunnels.
func (u *UE) redirectDownlink() {
	for _, p := range u.PDNs {
		p.work.stale = true
	}
}

// introduce has the gateway told of the UE's new MME, even if the UE stays idle.
func (u *UE) introduce() {
	for _, p := range u.PDNs {
		p.work.announce = p.work.introduce
	}
}

func (p *PDN) needsIntroduction() bool { return p.work.introduce && p.work.announce }

// syncDownlink brings the gateway into line with the serving connection. One
// change is under way at a time, so a retransmission cannot undo a later one.
// That holds across PDN connections too: Open5GS answers only the last of two.
func (u *UE) syncDownlink() {
	if u.awaits(forDownlink) || u.relocation != nil && !u.relocation.forHandover || u.Leaving() {
		return
	}
	switch stale, unknown := find(u.PDNs, u.needsRedirect), find(u.PDNs, (*PDN).needsIntroduction); {
	case stale != nil && u.serving.established():
		u.modifyBearers(u.serving, stale)
	case unknown != nil:
		u.sendIntroduction(unknown)
	case u.needsAccessRelease():
		u.releaseAccessBearers()
	}
}

func (u *UE) needsRedirect(p *PDN) bool {
	return p.work.stale && u.established(p) && u.serving.held().Has(p.Default)
}

// needsAccessRelease is false while a new context is being set up: its tunnels will replace the old.
func (u *UE) needsAccessRelease() bool {
	return u.downlink.up && len(u.PDNs) > 0 && (u.serving == nil || u.serving.context == noContext)
}

// downlinkSettled reports that the gateway has answered every change, and none is coming.
func (u *UE) downlinkSettled() bool {
	c := u.serving
	return !u.awaits(forDownlink) && !u.needsAccessRelease() && !slices.ContainsFunc(u.PDNs, u.needsRedirect) &&
		(c == nil || c.context == noContext || c.established())
}

// releaseAccessBearers is R3.
func (u *UE) releaseAccessBearers() {
	m, sgw := &gtpv2.ReleaseAccessBearersRequest{}, u.SGW
	if u.downlink.abnormal {
		m.Indication = gtpv2.AbnormalReleaseOfRadioLink
	}
	if !u.cfg.UsageForPGW { // this message ends at the SGW (TS 23.401 5.3.5 step 7)
		m.Usage = u.takeUsage(anyPDN)
	}
	if len(m.Usage) > 0 {
		m.PSCell = u.psCell()
	}
	u.downlink.up, u.downlink.abnormal = false, false
	u.askGateway(sgw, forDownlink, m, func(answer gtpv2.Message, _ error) { u.checkGatewayKnows(sgw, answer) })
}

// modifyRequest is what each Modify Bearer Request about p begins as.
func (u *UE) modifyRequest(p *PDN) *gtpv2.ModifyBearerRequest {
	m := &gtpv2.ModifyBearerRequest{RAT: gtpv2.EUTRAN}
	if p.work.introduce {
		m.Sender, m.MEI = eps.Tunnel{TEID: u.controlTEID()}, u.IMEISV
	}
	p.work.announce = false
	return m
}

// sendIntroduction names no tunnel. An SGW that insists on one is told again with the next.
func (u *UE) sendIntroduction(p *PDN) {
	m, sgw := u.modifyRequest(p), u.SGW
	m.Location, m.ServingNetwork = u.Location, u.Location.TAI.PLMN
	for id := range u.bearersOf(p).All() {
		m.Bearers = append(m.Bearers, gtpv2.BearerContext{ID: id})
	}
	u.askGateway(sgw, forDownlink, m, func(answer gtpv2.Message, _ error) {
		if sgw == u.SGW && slices.Contains(u.PDNs, p) { // its deletion may have overtaken this
			p.work.introduce = !gtpv2.CauseOf(answer).Accepted()
			u.checkGatewayKnows(sgw, answer)
		}
	})
}

func (u *UE) modifyBearers(c *conn, p *PDN) {
	m := u.modifyRequest(p)
	m.Usage = u.takeUsage(p.Default)
	for _, b := range u.Bearers {
		if tunnel := c.tunnel(b.ID); b.Default == p.Default && !b.Pending && tunnel.IsValid() {
			m.Bearers = append(m.Bearers, gtpv2.BearerContext{ID: b.ID, ENB: tunnel})
		}
	}
	for _, b := range p.work.doomed {
		m.Remove.Add(b.ID)
	}
	if p.work.moved || p.work.introduce {
		m.Location, m.ServingNetwork, m.PSCell, m.CSG = u.Location, u.Location.TAI.PLMN, u.psCell(), u.csgInformation()
	}
	if p.work.fromOutside {
		m.Indication = gtpv2.HandoverIndication
	}
	p.work.stale, p.work.moved, p.work.fromOutside, u.downlink.up = false, false, false, true
	u.downlink.notified = false // only now has the data a way to the UE
	sgw := u.SGW
	u.askGateway(sgw, forDownlink, m, func(answer gtpv2.Message, err error) {
		if sgw == u.SGW && slices.Contains(u.PDNs, p) {
			u.bearersModified(c, p, answer, err)
		}
	})
}

func (u *UE) bearersModified(c *conn, p *PDN, answer gtpv2.Message, err error) {
	m, _ := answer.(*gtpv2.ModifyBearerResponse)
	switch {
	case m == nil:
		// The sessions may well be intact. The UE tries again with its next service request.
		if c == u.serving && !errors.Is(err, gtpv2.ErrNoGateway) {
			u.end(c, ending{reason: GatewayFailed})
		} else if c == u.serving {
			u.gatewayLost("the UE's gateway is no longer configured")
		}
	case m.Cause == gtpv2.ContextNotFound:
		u.withdraw(p.Default, u.dropPDN(p), "the gateway does not know the PDN connection")
	case !m.Cause.Accepted():
		u.withdraw(p.Default, u.closePDN(p, gtpv2.RANNASCause{}, gtpv2.Options{}), "the gateway answered "+m.Cause.String())
	default:
		p.work.introduce = false
		p.orderReporting(m.ChangeReporting)
		for _, b := range m.Bearers {
			if !b.Cause.Accepted() && u.bearersOf(p).Has(b.ID) {
				u.lose(eps.Bearers(b.ID), gtpv2.RANNASCause{})
			}
		}
	}
}

// withdraw takes from eNB and UE a PDN connection that has failed in the core, so that the UE opens it anew.
func (u *UE) withdraw(pdn eps.BearerID, erabs eps.BearerSet, why string) {
	u.note(why)
	if u.defaultBearers() != 0 {
		u.jobs = append(u.jobs, releaseJob(pdn, erabs, deactivation(pdn, 0, nas.ESMReactivationRequested, nas.Options{}), why))
	}
}
