package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
)

// sessions is the UE's state at an SGW other than its own.
type sessions struct {
	sgw      eps.Tunnel
	pdns     eps.BearerSet // by their default bearers
	deadline time.Time     // when the old SGW has drained
	usage    []gtpv2.UsageReport
}

// relocation moves the UE's sessions to an SGW that serves its new area (TS 23.401
// 5.3.3.1, 5.5.1.1.3, 5.5.1.2.2). In an S1 handover they wait there for the UE to
// arrive. Otherwise the PGW turns to the new SGW at once, so there is no way back.
type relocation struct {
	sessions
	area        eps.TAI
	forHandover bool
	inherited   bool // the UE's former MME deletes the sessions at the old SGW
	forUpdate   bool
	done        func(ok bool)

	asked    eps.BearerSet
	uplinks  map[eps.BearerID]eps.Tunnel
	downlink bool // the new SGW has been given an eNB's tunnels
	failed   bool
	ended    bool
}

// relocate first clears the way: what is half done at the old SGW cannot move (H8).
func (u *UE) relocate(r *relocation) {
	u.deleteRetired()
	for _, p := range slices.Clone(u.PDNs) {
		if !u.established(p) {
			if !u.serving.held().Has(p.Default) { // else the UE has had its answer, and loses the E-RAB
				u.sendNAS(&nas.PDNConnectivityReject{ESMHeader: nas.ESMHeader{PTI: p.work.pti}, Cause: nas.ESMServiceOptionOutOfOrder})
			}
			u.closePDN(p, gtpv2.RANNASCause{}, gtpv2.Options{})
		}
	}
	u.abortJobs(func(j *job) bool { return !j.restores }, gtpv2.TemporarilyRejected) // no gateway would ask for an undoing again
	r.uplinks = map[eps.BearerID]eps.Tunnel{}
	u.relocation = r
	u.unpark()
}

// advanceRelocation moves one PDN connection at a time: the first answer names the new SGW.
func (u *UE) advanceRelocation() {
	r := u.relocation
	if r == nil || r.ended || u.awaits(forSession) {
		return
	}
	if p := find(u.PDNs, func(p *PDN) bool { return !r.asked.Has(p.Default) }); p != nil && !r.failed {
		u.moveSession(r, p)
		return
	}
	r.ended = true
	ok := r.pdns != 0 && (!r.failed || !r.forHandover)
	if !r.forHandover && ok {
		u.commitRelocation()
	} else if !r.forHandover {
		u.relocation = nil
		u.note("no other gateway took the UE's sessions")
	}
	r.done(ok)
}

func (u *UE) moveSession(r *relocation, p *PDN) {
	config, _, _ := subscribedAPN(u.Subscription, p.APN)
	m := u.createSessionRequest(p, config)
	m.Location.TAI, m.ServingNetwork, m.PGW, m.LinkedBearer = r.area, r.area.PLMN, p.PGW, p.Default
	if !r.forHandover {
		m.Indication |= gtpv2.OperationIndication
	}
	for _, b := range u.Bearers {
		if b.Default != p.Default {
			continue
		}
		context := gtpv2.BearerContext{ID: b.ID, QoS: b.QoS, PGW: b.PGW}
		if !r.forHandover {
			context.ENB = u.serving.tunnel(b.ID)
			r.downlink = r.downlink || context.ENB.IsValid()
		}
		m.Bearers = append(m.Bearers, context)
	}
	for _, b := range p.work.doomed { // so that the new SGW can pass on the command to delete them
		m.Remove.Add(b.ID)
	}
	r.asked.Add(p.Default)
	u.askGateway(r.sgw, forSession, m, func(answer gtpv2.Message, _ error) {
		response, _ := answer.(*gtpv2.CreateSessionResponse)
		if response == nil || !response.Cause.Accepted() || !response.Sender.IsValid() && !r.sgw.IsValid() {
			r.failed = true
			return
		}
		if response.Sender.IsValid() {
			r.sgw = response.Sender
		}
		r.pdns.Add(p.Default)
		for _, b := range response.Bearers {
			if b.Cause.Accepted() {
				r.uplinks[b.ID] = b.SGW
			}
		}
		if r != u.relocation {
			u.deleteAtSGW(&r.sessions)
		}
	})
}

// commitRelocation makes the new SGW the UE's. The old one keeps its sessions while it drains.
func (u *UE) commitRelocation() {
	r := u.relocation
	u.relocation = nil
	for _, p := range slices.Clone(u.PDNs) {
		if !r.pdns.Has(p.Default) || !r.uplinks[p.Default].IsValid() {
			u.withdraw(p.Default, u.closePDN(p, gtpv2.RANNASCause{}, gtpv2.Options{}), "the new gateway did not take the PDN connection")
		}
	}
	moved := u.defaultBearers()
	u.deleteAtSGW(&sessions{sgw: r.sgw, pdns: r.pdns &^ moved})
	if u.SGW.IsValid() && !r.inherited {
		u.retired = &sessions{sgw: u.SGW, pdns: moved, deadline: u.after(u.cfg.Timers.HandoverRelease)}
	}
	u.retireUsage(0)
	u.formerSGW, u.SGW, u.downlink.up = u.SGW, r.sgw, r.downlink
	for id := range u.allBearers().All() {
		if u.Bearer(id).SGW = r.uplinks[id]; !r.uplinks[id].IsValid() {
			u.lose(eps.Bearers(id), gtpv2.RANNASCause{})
		}
	}
	for _, p := range u.PDNs {
		p.work.stale, p.work.moved, p.work.introduce = r.forHandover, r.forHandover, false
	}
}

// abandonRelocation undoes the relocation of an S1 handover that has failed (TS 23.401 5.5.1.2.3, 5.5.2.5.2).
func (u *UE) abandonRelocation() {
	r := u.relocation
	u.relocation = nil
	u.deleteAtSGW(&r.sessions)
}

func (u *UE) deleteRetired() {
	if u.retired != nil {
		u.deleteAtSGW(u.retired)
		u.retired = nil
	}
}

// deleteAtSGW ends sessions at that SGW alone: the PGW has them through another.
func (u *UE) deleteAtSGW(s *sessions) {
	for id := range s.pdns.All() {
		m := &gtpv2.DeleteSessionRequest{LinkedBearer: id, Indication: gtpv2.ScopeIndication, Usage: s.usage}
		s.usage = nil
		u.askGateway(s.sgw, forSession, m, func(gtpv2.Message, error) {})
	}
	s.pdns = 0
}
