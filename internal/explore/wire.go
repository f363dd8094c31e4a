package explore

import (
	"bytes"
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/flow"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// wire is what a probe at the MME's interfaces knows: it sees a message of the
// MME as it leaves, and a peer's as it arrives.
type wire struct {
	links    []*link
	calls    calls
	counts   []keyUse
	switched []eps.MMEUEID

	// Of the step under way:
	cause     *flow.Packet // that the MME is acting on
	from      *link        // its connection
	stale     bool         // which had had its release command
	forged    bool         // or was another eNB's
	cancelled *link        // the target that is due its release
	container []byte       // with this
}

// link is an S1 connection.
type link struct {
	enb *flow.ENB
	ids s1ap.IDs

	commanded bool // the release command has been sent
	left      bool // a Path Switch Request has named it as the source
	lost      bool // it has ended with none

	// Requests that have no answer yet.
	required, cancels, switches int
	setups, releases            int       // the MME's, of E-RABs
	releasedAt                  time.Time // of the first release
	releaseAsked                bool

	cancelled bool     // the last word on handover was a cancel
	offers    [][]byte // the containers of its Handover Requireds

	source  *link // of a target
	arrived bool
}

func (l *link) live() bool { return !l.commanded && !l.lost }

// awaited reports whether l is a target that still expects the UE.
func (l *link) awaited() bool { return l.source != nil && l.live() && !l.arrived }

// link finds the connection with those ids, or begins one. A simulated eNB never uses an id again.
func (w *wire) link(e *flow.ENB, ids s1ap.IDs) *link {
	for _, l := range slices.Backward(w.links) {
		paired := ids.HasENB && l.ids.HasENB
		if l.enb == e && (paired && l.ids.ENB == ids.ENB && (!ids.HasMME || !l.ids.HasMME || l.ids.MME == ids.MME) || !paired && ids.HasMME && l.ids.HasMME && l.ids.MME == ids.MME && (l.source != nil || !ids.HasENB)) {
			if ids.HasMME {
				l.ids.MME, l.ids.HasMME = ids.MME, true
			}
			if ids.HasENB {
				l.ids.ENB, l.ids.HasENB = ids.ENB, true
			}
			return l
		}
	}
	w.links = append(w.links, &link{enb: e, ids: ids})
	return w.links[len(w.links)-1]
}

// knows reports whether the MME has used that id with e.
func (w *wire) knows(e *flow.ENB, id eps.MMEUEID) bool {
	return slices.ContainsFunc(w.links, func(l *link) bool { return l.enb == e && l.ids.MME == id })
}

// drop ends e's connections that have one of those ids, or with none all of them.
func (w *wire) drop(e *flow.ENB, ids s1ap.IDs) {
	for _, l := range w.links {
		if l.enb == e && (ids == s1ap.IDs{} || ids.HasMME && l.ids.MME == ids.MME || ids.HasENB && l.ids.HasENB && l.ids.ENB == ids.ENB) {
			l.lost = true
		}
	}
}

func (w *wire) reset(e *flow.ENB, m *s1ap.Reset) {
	if m.ResetType.S1Interface != nil {
		w.drop(e, s1ap.IDs{})
	}
	for _, item := range m.ResetType.PartOfS1Interface {
		if item.MMEUEID != nil {
			w.drop(e, s1ap.IDs{MME: *item.MMEUEID, HasMME: true})
		}
		if item.ENBUEID != nil {
			w.drop(e, s1ap.IDs{ENB: *item.ENBUEID, HasENB: true})
		}
	}
}

// blamesIDs reports whether both ends release what m names (TS 36.413 10.6).
func blamesIDs(m *s1ap.ErrorIndication) bool {
	return m.Cause != nil && slices.Contains([]s1ap.Cause{s1ap.CauseUnknownMmeUeS1apId, s1ap.CauseUnknownEnbUeS1apId, s1ap.CauseUnknownPairUeS1apId}, *m.Cause)
}

// delivering begins a step.
func (r *run) delivering(p *flow.Packet) {
	r.endStep()
	r.steps++
	r.cause, r.from, r.stale, r.forged = p, nil, false, false
	m, s1 := p.Message.(s1ap.Message)
	if !s1 {
		r.coreDelivering(p)
		return
	}
	e, ids := p.Peer.(*flow.ENB), s1ap.UEIDs(m)
	if reset, ok := m.(*s1ap.Reset); ok && p.ToMME {
		targets := slices.DeleteFunc(slices.Clone(r.links), func(l *link) bool { return !l.awaited() })
		r.reset(e, reset)
		for _, l := range targets {
			if l.lost {
				r.targetOvertaken(l)
			}
		}
	}
	if !p.ToMME {
		r.reachesENB(e, p)
	}
	if r.forged = p.ToMME && ids.ENB == forgedID; r.forged || !p.ToMME || !ids.HasMME && !ids.HasENB {
		return
	}
	if r.from = r.link(e, ids); !r.from.live() && (m.Kind() == s1ap.KindInitialUEMessage || m.Kind() == s1ap.KindPathSwitchRequest) {
		r.from = &link{enb: e, ids: s1ap.IDs{ENB: ids.ENB, HasENB: true}} // a repetition is a new connection with a free id
		r.links = append(r.links, r.from)
	}
	r.stale = r.from.commanded
	if !r.from.live() || r.from.left || r.transfers[p.UE] > 0 && e.MME() != r.MMEOf(p.UE) {
		r.cameTooLate(p)
	}
	r.received(r.from, m)
}

func (r *run) received(l *link, m s1ap.Message) {
	switch m := m.(type) {
	case *s1ap.HandoverRequired:
		l.required, l.cancelled, l.offers = l.required+1, false, append(l.offers, m.SourceToTargetTransparentContainer)
	case *s1ap.HandoverCancel:
		r.container = m.CancelContainer
		l.cancels, l.required, l.cancelled = l.cancels+1, 0, true
		if i := slices.IndexFunc(r.links, func(t *link) bool { return t.source == l && t.awaited() && t.enb.MME() == l.enb.MME() }); l.live() && i >= 0 {
			r.cancelled = r.links[i]
		}
	case *s1ap.PathSwitchRequest:
		l.switches++
		for _, source := range r.links {
			source.left = source.left || source != l && source.ids.MME == m.SourceMMEUEID && source.enb.MME() == l.enb.MME()
		}
	case *s1ap.UEContextReleaseRequest:
		l.releaseAsked = true
	case *s1ap.ERABReleaseResponse:
		l.releases = max(l.releases-1, 0)
	case *s1ap.ERABSetupResponse:
		l.setups = max(l.setups-1, 0)
	case *s1ap.HandoverNotify:
		l.arrived = true
	case *s1ap.HandoverFailure, *s1ap.UEContextReleaseComplete:
		l.lost = true
	case *s1ap.ErrorIndication:
		if blamesIDs(m) {
			r.drop(l.enb, s1ap.UEIDs(m))
			r.blameCrossed(l.enb)
		}
	}
}

// sent sees every message as it takes off.
func (r *run) sent(p *flow.Packet) {
	m, s1 := p.Message.(s1ap.Message)
	r.checkReach(p)
	r.strays(p)
	if !s1 {
		r.coreSent(p)
	}
	if request, ok := m.(*s1ap.PathSwitchRequest); ok {
		r.switched = append(r.switched, request.SourceMMEUEID)
	}
	if !s1 || p.ToMME {
		return
	}
	e, ids := p.Peer.(*flow.ENB), s1ap.UEIDs(m)
	switch m := m.(type) {
	case *s1ap.Reset:
		if r.reset(e, m); r.open[report.Reset] > 0 {
			r.resetRepeated()
		}
	case *s1ap.ErrorIndication:
		if blamesIDs(m) { // it is about ids, and on no connection
			r.drop(e, ids)
			r.blameCrossed(e)
			return
		}
	}
	if !ids.HasMME && !ids.HasENB {
		return
	}
	l := r.link(e, ids)
	if l.commanded {
		r.violate(SilentAfterRelease, "%s follows the release command", p)
	}
	r.checkCounts(p)
	r.sending(l, p, m)
}

func (r *run) sending(l *link, p *flow.Packet, m s1ap.Message) {
	switch m := m.(type) {
	case *s1ap.HandoverCommand:
		if l.cancelled {
			r.violate(NoCommandCancelled, "%s follows the cancel", p)
		}
		r.answer(&l.required, p)
	case *s1ap.HandoverPreparationFailure:
		r.answer(&l.required, p)
	case *s1ap.HandoverCancelAcknowledge:
		r.answer(&l.cancels, p)
	case *s1ap.PathSwitchRequestFailure:
		r.answer(&l.switches, p)
		r.switchRefused(p)
	case *s1ap.PathSwitchRequestAcknowledge:
		r.answer(&l.switches, p)
	case *s1ap.ERABReleaseCommand:
		if l.releases++; l.releases == 1 {
			l.releasedAt = r.Clock.Now()
		}
	case *s1ap.ERABSetupRequest:
		l.setups++
		r.releaseOverdue(l)
	case *s1ap.DownlinkNASTransport:
		r.rejectCrossed(p)
	case *s1ap.HandoverRequest:
		l.source = r.offerer(m.SourceToTargetTransparentContainer)
	case *s1ap.UEContextReleaseCommand:
		l.commanded = true
		r.checkContainer(l, p, m.CancelContainer)
	}
}

// offerer is the source whose Handover Required had that container, or nil.
func (w *wire) offerer(container []byte) *link {
	for _, l := range w.links {
		if slices.ContainsFunc(l.offers, func(offer []byte) bool { return bytes.Equal(offer, container) }) {
			return l
		}
	}
	return nil
}

func (r *run) answer(open *int, p *flow.Packet) {
	if *open--; *open < 0 {
		r.violate(AnsweredOnce, "%s answers no open request", p)
	}
}

func (r *run) checkContainer(l *link, p *flow.Packet, got []byte) {
	var want []byte
	if l == r.cancelled {
		want, r.cancelled = r.container, nil
	}
	if l.source != nil && l.source.enb.MME() != l.enb.MME() && r.cause != nil && r.cause.Name() == "RelocationCancelRequest" {
		want = r.container
	}
	if !bytes.Equal(got, want) {
		r.violate(ContainerIntact, "%s has the cancel container [% x], and should have [% x]", p, got, want)
	}
}

// checkReach judges whom the MME turns to because of an eNB's message.
func (r *run) checkReach(p *flow.Packet) {
	c := r.cause
	if c == nil || !c.ToMME || p.ToMME {
		return
	}
	switch {
	case r.forged && (p.Peer != c.Peer || p.Name() != "ErrorIndication"):
		r.violate(Isolated, "%s named another eNB's connection, and led to %s", c, p)
	case r.stale && p.Name() == "UEContextReleaseCommand":
		r.violate(Isolated, "%s came on a connection that was being released, and led to %s", c, p)
	case r.from != nil && c.UE != nil && p.UE != nil && p.UE != c.UE:
		r.violate(Isolated, "%s is about %s, and led to %s about %s", c, c.UE, p, p.UE)
	}
}

// checkDue checks the answers that wait for nobody (R3, H5, H6).
func (r *run) checkDue() {
	if l := r.from; l != nil && l.live() && (l.cancels > 0 || l.releaseAsked) {
		r.violate(AnsweredOnce, "%s is not answered at once", r.cause)
	}
	if t := r.cancelled; t != nil && !r.down[t.enb] {
		r.violate(TargetSettled, "the cancel did not release the target at %s", t.enb)
	}
	r.from, r.cancelled, r.container = nil, nil, nil
}

// switchedFrom reports whether an eNB has made a Path Switch Request that names the id.
func (w *wire) switchedFrom(id eps.MMEUEID) bool { return slices.Contains(w.switched, id) }
