package uectx

import (
	"crypto/subtle"
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/security"
)

// prove has the sender of an unverified update or detach authenticate itself.
// The request then goes to the UE's own context (TS 24.301 4.4.4.3).
func (u *UE) prove(in uplink, ksi nas.KSI) {
	if u.registration == nil {
		u.registration = &registration{in: in, ksi: ksi, presumed: true}
		u.authenticate(nil)
	}
}

// proving reports that this context only authenticates a UE for its own one.
func (u *UE) proving() bool {
	r := u.registration
	return r != nil && r.attach == nil && !r.foreign
}

func (u *UE) identify() {
	u.ask(&nas.IdentityRequest{IdentityType: nas.IdentityIMSI}, u.cfg.Timers.T3470)
}

func (u *UE) identified(m *nas.IdentityResponse) {
	r, imsi := u.registration, m.Identity.IMSI
	asked := u.exchange.request.(*nas.IdentityRequest).IdentityType
	u.endExchange(report.Success)
	switch {
	case asked == nas.IdentityIMEISV:
		u.proceedSecured(u.serving)
	case imsi == "":
		u.rejectRegistration(nas.EMMInvalidMandatoryInformation, "the UE gave no IMSI")
	case imsi == u.IMSI: // so the challenge that it failed was its own (TS 24.301 5.4.2.5)
		u.rejectAuthentication("the UE's key is not the HSS's")
	case r.attach == nil:
		u.rejectRegistration(nas.EMMUEIdentityCannotBeDerived, "the UE's GUTI belongs to another subscriber")
	default:
		u.IMSI, r.presumed, r.resynchronised = imsi, false, false
		u.authenticate(nil)
	}
}

// authenticate challenges the UE with a new vector (TS 24.301 5.4.2). None is
// kept in store, so none can be used twice or out of order.
func (u *UE) authenticate(resync *hss.Resync) {
	r := u.registration
	u.askHSS(&hss.AuthenticationInformation{IMSI: u.IMSI, Visited: u.Location.TAI.PLMN, Resync: resync}, func(a hss.Answer) {
		if a.Result != hss.Success || a.Vector == nil {
			u.refusedByHSS(a)
			return
		}
		r.vector = a.Vector
		challenge := &nas.AuthenticationRequest{KSI: r.newKSI(), RAND: a.Vector.RAND, AUTN: a.Vector.AUTN}
		u.ask(challenge, u.cfg.Timers.T3460).span = u.begin(report.Authentication)
	})
}

// newKSI differs from the one that the UE holds (TS 24.301 5.4.2.2).
func (r *registration) newKSI() nas.KSI {
	if held := r.ksi & 7; held != nas.NoKey {
		return (held + 1) % nas.NoKey
	}
	return 0
}

func (u *UE) authenticationResponse(m *nas.AuthenticationResponse) {
	if subtle.ConstantTimeCompare(m.RES, u.registration.vector.XRES) != 1 {
		u.challengeFailed("the UE's key is not the HSS's")
		return
	}
	u.endExchange(report.Success)
	u.commandSecurityMode()
}

func (u *UE) authenticationFailure(m *nas.AuthenticationFailure) {
	switch r := u.registration; {
	case m.Cause != nas.EMMSynchFailure:
		u.challengeFailed("the UE refused the challenge with cause " + m.Cause.String() + ": check its K, OPc and AMF")
	case m.AUTS == nil || r.resynchronised:
		u.endExchange(report.Failure)
		u.rejectAuthentication("the UE's sequence number could not be resynchronised")
	default:
		u.finish(&u.exchange.span, report.Aborted, "the UE asked to resynchronise its sequence number")
		u.exchange, r.resynchronised = nil, true
		u.authenticate(&hss.Resync{RAND: r.vector.RAND, AUTS: *m.AUTS})
	}
}

func (u *UE) challengeFailed(why string) {
	u.endExchange(report.Failure)
	if u.registration.presumed { // the GUTI may have been another UE's
		u.identify()
	} else {
		u.rejectAuthentication(why)
	}
}

func (u *UE) rejectAuthentication(why string) {
	u.endRegistration(report.Failure, why)
	u.endServing(ending{reason: AuthenticationFailed, last: &nas.AuthenticationReject{}})
}

// algorithms picks the first of each configured list that the UE has.
func (u *UE) algorithms() (security.Ciphering, security.Integrity, bool) {
	ciphering := slices.IndexFunc(u.cfg.Ciphering, u.Capabilities.Network.SupportsCiphering)
	integrity := slices.IndexFunc(u.cfg.Integrity, u.Capabilities.Network.SupportsIntegrity)
	if ciphering < 0 || integrity < 0 {
		return 0, 0, false
	}
	return u.cfg.Ciphering[ciphering], u.cfg.Integrity[integrity], true
}

const noCommonAlgorithm = "the UE has none of the algorithms in security.integrity or security.ciphering"

func (u *UE) commandSecurityMode() {
	r, caps := u.registration, &u.Capabilities
	ciphering, integrity, ok := u.algorithms()
	if !ok {
		u.rejectRegistration(nas.EMMUESecurityCapabilitiesMismatch, noCommonAlgorithm)
		return
	}
	u.Security = nas.NewSecurityContext(r.newKSI(), r.vector.KASME, ciphering, integrity)
	r.vector = nil
	m := &nas.SecurityModeCommand{
		Ciphering:                    ciphering,
		Integrity:                    integrity,
		KSI:                          u.Security.KSI,
		ReplayedCapability:           nas.ReplayCapability(caps.Network, caps.MSNetwork),
		ReplayedAdditionalCapability: caps.Additional,
		RequestIMEISV:                true,
	}
	if r.in.kind() != nas.TypeDetachRequest {
		m.HashMME = new(security.HashMME(r.in.plain))
	}
	u.ask(m, u.cfg.Timers.T3460).span = u.begin(report.SecurityMode)
}

func (u *UE) securityModeReject(m *nas.SecurityModeReject) {
	u.endExchange(report.Failure)
	u.endRegistration(report.Failure, "the UE rejected the security mode with cause "+m.Cause.String())
	u.endServing(ending{reason: Rejected})
}

func (u *UE) securityModeComplete(c *conn, in uplink, m *nas.SecurityModeComplete) {
	r, repeated := u.registration, u.exchange.left < sendings-1
	u.endExchange(report.Success)
	u.IMEISV, c.secured = m.IMEISV, true
	r.in.verified, r.in.count = true, in.count // KeNB comes from this COUNT (TS 33.401 7.2.6.2)

	// The request was changed on its way, and this is the real one (TS 24.301 5.4.3.4).
	if real, err := nas.Decode(m.ReplayedMessage, nas.Uplink); err == nil && real.Type() == r.in.kind() {
		r.in.message, r.in.plain = real, m.ReplayedMessage
		if attach, ok := real.(*nas.AttachRequest); ok && !u.readAttach(attach) {
			return
		}
	}
	// A repeated command may draw another Complete, and with it another KeNB (TS 33.401
	// 7.2.5.2.3). NAS keeps its order, so none can follow the answer to a later request.
	if repeated && r.in.kind() != nas.TypeDetachRequest {
		u.ask(&nas.IdentityRequest{IdentityType: nas.IdentityIMEISV}, u.cfg.Timers.T3470)
		return
	}
	u.proceedSecured(c)
}

// proceedSecured goes on with the request of a UE that has taken the new keys into use.
func (u *UE) proceedSecured(c *conn) {
	r := u.registration
	if r.attach != nil {
		u.claim()
		return
	}
	if r.foreign {
		u.fetchContext()
		return
	}
	u.registration = nil
	a := u.leave(c, r.in)
	a.imsi, a.security = u.IMSI, u.Security
	u.Security = nas.SecurityContext{}
	u.handOff(u.IMSI, a)
}

// learn stores what a UE says of itself. An update need not repeat it all.
func (u *UE) learn(info nas.UEInfo) {
	caps := &u.Capabilities
	if len(info.UENetworkCapability) > 0 {
		caps.Network = slices.Clone(info.UENetworkCapability)
		caps.MSNetwork = slices.Clone(info.MSNetworkCapability)
		caps.Additional = info.AdditionalSecurityCapability
	}
	if info.MSNetworkCapability.SupportsSRVCC() {
		caps.Classmarks = gtpv2.Classmarks{
			Classmark2: slices.Clone(info.Classmark2), Classmark3: slices.Clone(info.Classmark3), Codecs: slices.Clone(info.Codecs),
		}
	}
	if info.DRX != nil {
		caps.PagingCycle = info.DRX.PagingCycle()
	}
}

// keyChain is the chain of keys for eNBs that began with one KeNB (TS 33.401 7.2.8).
type keyChain struct {
	count   uint32  // the uplink NAS COUNT that KeNB comes from
	key     eps.Key // KeNB, and then the latest NH
	links   uint32  // how many NHs have been derived
	reached uint32  // the link that the UE is known to have
	offered uint32  // the link that the serving eNB was given
}

// advance derives a key for the next eNB. The UE finds it by three bits alone,
// so after seven preparations that came to nothing the last one is used again.
func (k *keyChain) advance(kasme eps.Key) (nh eps.Key, ncc uint8) {
	// The first NH belongs to the initial context, and no eNB gets it (TS 33.401 7.2.8.1).
	for goal := min(max(k.links+1, 2), k.reached+7); k.links < goal; k.links++ {
		k.key = security.NH(kasme, k.key)
	}
	return k.key, uint8(k.links % 8)
}
