package uectx

import (
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
)

// detach is a detach by the network that the UE has yet to accept (TS 24.301 5.5.2.3).
type detach struct {
	request *nas.NetworkDetachRequest
	why     string
	pages   bool // an idle UE is to be told too
	sent    bool
	span    report.Span
}

// overridesAttach reports that the Detach Request answers an attach that crosses it (TS 24.301 5.5.2.3.5 d). d may be nil.
func (d *detach) overridesAttach() bool {
	return d != nil && d.request.DetachType == nas.ReattachNotRequired
}

// detachRequest is the UE's own (TS 24.301 5.5.2.2).
func (u *UE) detachRequest(c *conn, in uplink, m *nas.DetachRequest) {
	var accept nas.Message
	if !m.SwitchOff {
		accept = &nas.DetachAccept{}
	}
	switch {
	case !in.verified && u.life == fresh && u.IMSI != "" && !m.SwitchOff:
		u.prove(in, m.KSI)
	case !in.verified && u.registration != nil && u.registration.in.kind() == nas.TypeDetachRequest:
		// It is a repetition of the one that is being proved.
	case !in.verified:
		u.out.Reports.Instant(report.Detach, report.Aborted, "the request could not be verified, so no registration was touched")
		u.deregister()
		u.end(c, ending{reason: Detached, last: accept})
	case u.proving(): // it goes to the UE's own context in the update's place
		u.registration.in = in
		u.endExchange(report.Aborted)
		u.proceedSecured(c)
	case m.DetachType == nas.IMSIDetach && u.Registered: // from a CS core that it never had
		c.finished = true
		if accept != nil {
			u.sendNAS(accept)
		}
	default:
		why := "the UE asked for it"
		if m.SwitchOff {
			why = "the UE was switched off"
		}
		u.out.Reports.Instant(report.Detach, report.Success, why)
		if purge := u.cfg.Timers.Purge; purge > 0 && u.Registered {
			u.purgeAt = u.after(purge)
		}
		u.endDetach(report.Success)
		u.deregister()
		u.end(c, ending{reason: Detached, last: accept})
	}
}

// startDetach ends the registration at once. The UE hears of it when it can be told.
func (u *UE) startDetach(d *detach) {
	if u.registration != nil {
		u.abandonAttach(d.why)
	}
	if u.Registered {
		u.detach, d.span = d, u.begin(report.Detach)
		u.deregister()
	}
}

func reattach() *nas.NetworkDetachRequest {
	return &nas.NetworkDetachRequest{DetachType: nas.ReattachRequired}
}

func stayAway(cause nas.EMMCause) *nas.NetworkDetachRequest {
	m := &nas.NetworkDetachRequest{DetachType: nas.ReattachNotRequired}
	if cause != 0 {
		m.Cause = &cause
	}
	return m
}

// detachIfBare detaches a UE that has lost its last PDN connection (E3, E4, TS 23.401 5.10.3).
func (u *UE) detachIfBare() {
	attaching := u.awaiting(nas.TypeAttachAccept)
	if u.Registered && u.defaultBearers() == 0 || attaching && len(u.PDNs) == 0 {
		u.startDetach(&detach{request: reattach(), why: "the UE's last PDN connection has gone"})
	}
}

func (u *UE) runDetach() {
	switch d := u.detach; {
	case d == nil || d.sent:
	case u.serving == nil && !d.pages:
		u.endDetach(report.Success)
	case u.serving != nil && !u.held():
		d.sent = true
		u.ask(d.request, u.cfg.Timers.T3422)
	}
}

func (u *UE) endDetach(o report.Outcome) {
	if d := u.detach; d != nil {
		u.detach = nil
		u.finish(&d.span, o, d.why)
	}
}

func (u *UE) detached(o report.Outcome) {
	u.endDetach(o)
	u.endServing(ending{reason: Detached})
}

func (e Detach) apply(u *UE) {
	d := &detach{request: stayAway(0), pages: true, why: "the operator asked for it"}
	if e.Reattach {
		d.request = reattach()
	}
	u.startDetach(d)
}
