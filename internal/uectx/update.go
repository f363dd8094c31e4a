package uectx

import (
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
)

// updateRequest is a tracking area update of any kind (TS 24.301 5.5.3, TS 23.401 5.3.3).
func (u *UE) updateRequest(c *conn, in uplink, m *nas.TrackingAreaUpdateRequest) {
	reject := func(cause nas.EMMCause, why string) {
		u.reject(report.TrackingAreaUpdate, &nas.TrackingAreaUpdateReject{Cause: cause, T3346: backoffTimer(in.backoff)}, why)
	}
	switch {
	case u.detach != nil:
		// The Detach Request answers it.
	case in.backoff != 0:
		reject(nas.EMMCongestion, congested)
	case u.registration != nil && u.registration.foreign:
	case in.verified && u.proving():
		u.registration.in = in // the latest request is the one to answer
	case !in.verified && u.life == fresh && !u.cfg.issued(m.OldGUTI):
		u.immigrate(in, m)
	case !in.verified && (u.IMSI == "" || u.registration != nil && u.registration.attach != nil):
		reject(nas.EMMUEIdentityCannotBeDerived, "the UE's GUTI is not one that this MME holds")
	case !in.verified:
		u.learn(m.UEInfo)
		u.prove(in, m.KSI)
	case !u.Registered:
		reject(nas.EMMImplicitlyDetached, "the UE is not attached")
	default:
		if cause, why := u.admit(m.BearerStatus); cause != 0 {
			reject(cause, why)
			return
		}
		u.update(c, in, m)
	}
}

// admit judges a registered UE's request, and takes over its list of bearers (TS 24.301 5.5.3.2.4).
func (u *UE) admit(status *eps.BearerSet) (nas.EMMCause, string) {
	if cause, why := u.checkArea(); cause != 0 {
		return cause, why
	}
	if cause, why := u.checkAccess(); cause != 0 {
		return cause, why
	}
	if status != nil {
		u.lose(u.ActiveBearers()&^*status, gtpv2.RANNASCause{})
	}
	if u.defaultBearers() == 0 {
		u.deregister()
		return nas.EMMNoEPSBearerContextActivated, "the UE has no bearer left"
	}
	return 0, ""
}

func (u *UE) update(c *conn, in uplink, m *nas.TrackingAreaUpdateRequest) {
	u.learn(m.UEInfo)
	if m.RadioCapabilityUpdate {
		u.Capabilities.Radio, u.Capabilities.RadioPaging = nil, nil
	}
	if u.relocation == nil && c.context == noContext && !u.dir.Serves(u.SGW, u.Location.TAI) {
		u.relocate(&relocation{area: u.Location.TAI, forUpdate: true})
	}
	r := u.relocation
	if r == nil || !r.forUpdate {
		u.acceptUpdate(c, in, m)
		return
	}
	// The latest request is the one to answer. The old gateway goes on serving if no other will.
	r.done = func(bool) {
		switch {
		case c != u.serving || u.defaultBearers() == 0:
		case u.Location.TAI != r.area:
			u.update(c, in, m)
		default:
			u.acceptUpdate(c, in, m)
		}
	}
}

func (u *UE) acceptUpdate(c *conn, in uplink, m *nas.TrackingAreaUpdateRequest) {
	u.Area, c.finished = u.Location.TAI, true
	u.tellHSS() // after a handover from another MME, only now (TS 23.401 5.5.1.2.2 step 18)
	accept := &nas.TrackingAreaUpdateAccept{
		Result:      nas.TAUpdated,
		T3412:       new(u.grantPeriodicUpdate()),
		TAIs:        []eps.TAI{u.Area},
		NetworkInfo: u.networkInfo(),
	}
	if m.UpdateType.IsCombined() {
		accept.Cause = new(nas.EMMCSDomainNotAvailable)
	}
	if u.needsGUTI() {
		accept.GUTI = u.renewGUTI()
		u.await(accept, u.cfg.Timers.T3450).span = u.begin(report.TrackingAreaUpdate)
	} else {
		u.out.Reports.Instant(report.TrackingAreaUpdate, report.Success, "")
	}
	if c.context == noContext && (m.Active || u.wanted()) {
		c.wantContext(in.count, accept)
	} else {
		u.sendNAS(accept)
	}
}

// bearerStatus is the bearers that the UE should have when it gets a message that is sent on c now (E6).
func (u *UE) bearerStatus(c *conn) *eps.BearerSet {
	return new(u.ActiveBearers() | u.allBearers()&(c.held()|c.requested))
}

func (u *UE) needsGUTI() bool {
	return u.OldGUTI != nil || u.GUTI.Code != u.cfg.Code || u.GUTI.PLMN != u.Area.PLMN || u.now.Sub(u.GUTIIssued) >= u.cfg.Timers.GUTILifetime
}

// renewGUTI issues a GUTI, or repeats one that the UE has not confirmed.
func (u *UE) renewGUTI() *eps.GUTI {
	if u.OldGUTI != nil && u.GUTI.Code != u.cfg.Code { // another member's offer, which the UE never got
		u.GUTI, u.OldGUTI = *u.OldGUTI, nil
	}
	if u.OldGUTI == nil {
		if !u.GUTIIssued.IsZero() {
			u.OldGUTI = new(u.GUTI)
		}
		u.GUTI.MTMSI, u.GUTIIssued = u.dir.NewMTMSI(), u.now
	}
	u.GUTI.GUMMEI = eps.GUMMEI{PLMN: u.Area.PLMN, Group: u.cfg.Group, Code: u.cfg.Code}
	return new(u.GUTI)
}

// confirmGUTI frees the old GUTI once the UE shows that it has the new one (TS 24.301 5.4.1.4).
func (u *UE) confirmGUTI(used eps.MTMSI) {
	if u.OldGUTI != nil && used == u.GUTI.MTMSI {
		u.dir.FreeMTMSI(u.OldGUTI.MTMSI)
		u.OldGUTI = nil
	}
}

// reallocateGUTI keeps a UE that never updates from being followed by its GUTI (TS 24.301 5.4.1).
func (u *UE) reallocateGUTI() {
	if u.Registered && u.exchange == nil && u.needsGUTI() {
		command := &nas.GUTIReallocationCommand{GUTI: *u.renewGUTI()}
		u.ask(command, u.cfg.Timers.T3450).span = u.begin(report.GUTIReallocation)
	}
}

// periodicUpdate is T3412: the subscriber's own if it has one.
func (u *UE) periodicUpdate() time.Duration {
	if s := u.Subscription; s != nil && s.PeriodicTAU >= time.Minute {
		return nas.GPRSTimer.Round(s.PeriodicTAU)
	}
	return u.cfg.Timers.T3412
}

// grantPeriodicUpdate notes the T3412 that the UE keeps to until its next accept, whatever is changed meanwhile.
func (u *UE) grantPeriodicUpdate() time.Duration {
	u.t3412 = u.periodicUpdate()
	return u.t3412
}

func (s *Settings) t3402() *time.Duration {
	if s.Timers.T3402 == 0 {
		return nil
	}
	return new(s.Timers.T3402)
}

func (u *UE) networkInfo() nas.NetworkInfo {
	var features nas.NetworkFeatures
	if u.cfg.IMSVoice {
		features |= nas.FeatureIMSVoice
	}
	if u.Capabilities.Network.SupportsExtendedPCO() {
		features |= nas.FeatureExtendedPCO
	}
	if u.Capabilities.Network.SupportsDCNR() && u.Subscription.Restrictions&hss.NoNRSecondaryRAT != 0 {
		features |= nas.FeatureRestrictDCNR
	}
	return nas.NetworkInfo{T3402: u.cfg.t3402(), EquivalentPLMNs: u.equivalentPLMNs(u.Area.PLMN), Features: &features}
}

// sendInformation gives a UE that has just attached the network's name and time (TS 24.301 5.4.5).
func (u *UE) sendInformation() {
	m := &nas.EMMInformation{FullName: u.cfg.FullName, ShortName: u.cfg.ShortName}
	if zone := u.cfg.TimeZone; zone != nil {
		m.Time = new(u.now.In(zone))
	}
	if *m != (nas.EMMInformation{}) {
		u.sendNAS(m)
	}
}
