package explore

import (
	"cmp"
	"slices"

	"github.com/mmed-project/mmed/internal/flow"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/ran"
)

// This file has every way in which a fault weakens an invariant. Each covers one
// party's view of one UE, or one kind of complaint. The rest hold whatever happens.

type excuses struct {
	views      map[view]string // with the reason
	complaints []ran.Fault
}

const everyone = ""

// view is what a party holds of a UE.
type view struct {
	party string   // or everyone
	ue    *flow.UE // nil: of any
}

func (x *excuses) excuse(party string, u *flow.UE, why string) {
	if x.views == nil {
		x.views = map[view]string{}
	}
	x.views[view{party, u}] = why
}

// excused is why a party may disagree with the MME about u, or empty.
func (x *excuses) excused(party string, u *flow.UE) string {
	return cmp.Or(x.views[view{party, u}], x.views[view{party, nil}], x.views[view{everyone, u}])
}

func (x *excuses) excusesFault(f ran.Fault) bool { return slices.Contains(x.complaints, f) }

// lost is a message that never arrives, or only after its sender has given up.
func (r *run) lost(p *flow.Packet) {
	why := p.Name() + " was lost"
	switch m := p.Message.(type) {
	case s1ap.Message:
		r.lostOnS1(p, m, why)
	case gtpv2.Message:
		if _, neighbour := p.Peer.(*flow.Neighbour); neighbour {
			r.lostAbroad(p, why)
			return
		}
		// The gateway has acted on a request whose answer is lost, and the MME must
		// allow for that. But it cannot delete a session whose TEID it never learnt.
		if _, _, answers := callOf(p); !answers || !p.ToMME || m.Type() == gtpv2.TypeCreateSessionResponse {
			r.excuse(p.Peer.String(), p.UE, why)
		}
	}
}

// lostOnS1 is an eNB that ignores a message or keeps one to itself: SCTP loses none.
func (r *run) lostOnS1(p *flow.Packet, m s1ap.Message, why string) {
	r.excuse(p.Peer.String(), p.UE, why)
	if p.UE != nil {
		r.excuse(p.UE.Name, p.UE, why)
	}
	switch m.Kind() {
	case s1ap.KindHandoverRequest: // the release names an id that the target never saw
		r.complaints = append(r.complaints, ran.UnknownIDs)
	case s1ap.KindHandoverCancel, s1ap.KindHandoverCancelAcknowledge, s1ap.KindHandoverRequired,
		s1ap.KindHandoverCommand, s1ap.KindHandoverPreparationFailure: // the source pairs answers with requests by counting
		r.complaints = append(r.complaints, ran.Unsolicited, ran.AfterCancel, ran.ChangedContainer)
	case s1ap.KindPathSwitchRequestAcknowledge, s1ap.KindERABReleaseCommand: // the eNB keeps an E-RAB whose id is free
		r.complaints = append(r.complaints, ran.BadERAB)
	case s1ap.KindUplinkNASTransport:
		if len(p.NAS) > 0 && p.NAS[0].Type() == nas.TypeSecurityModeComplete { // the UE derives KeNB from a COUNT that the MME never sees
			r.complaints = append(r.complaints, ran.WrongKey)
		}
	case s1ap.KindInitialContextSetupRequest:
		r.complaints = append(r.complaints, ran.NoContext)
	}
}

// repeated is a request that its eNB does not know it has made twice.
func (r *run) repeated(p *flow.Packet) {
	switch p.Message.(s1ap.Message).Kind() {
	case s1ap.KindInitialUEMessage: // the MME answers on two connections, where the eNB has one
		r.complaints = append(r.complaints, ran.AfterRelease, ran.UnknownIDs)
	case s1ap.KindHandoverRequired, s1ap.KindHandoverCancel, s1ap.KindPathSwitchRequest:
		r.complaints = append(r.complaints, ran.Unsolicited, ran.AfterCancel, ran.ChangedContainer)
	}
}

// cameTooLate is a message on a connection that the MME has ended. If it tells of
// bearers that the UE has dropped, the MME hears of that at the UE's next update.
func (r *run) cameTooLate(p *flow.Packet) {
	kinds := []s1ap.Kind{s1ap.KindERABReleaseIndication, s1ap.KindHandoverNotify, s1ap.KindInitialContextSetupResponse}
	detaches := len(p.NAS) > 0 && p.NAS[0].Type() == nas.TypeDetachRequest
	if p.UE != nil && (detaches || slices.Contains(kinds, p.Message.(s1ap.Message).Kind())) {
		r.excuse(p.UE.Name, p.UE, p.Name()+" came after the end of its connection")
	}
}

// associationLost takes along what is in flight. The eNB has nothing left to disagree on.
func (r *run) associationLost(e *flow.ENB) {
	r.down[e] = true
	r.drop(e, s1ap.IDs{})
	for _, p := range r.Flight {
		if p.Peer == e && p.ToMME && p.UE != nil {
			r.excuse(p.UE.Name, p.UE, p.Name()+" was lost with the association")
		}
	}
}

// restarted is a gateway that forgets what it has answered.
func (r *run) restarted(g *flow.Gateway) {
	for _, p := range r.Flight {
		if p.Peer == g && !p.ToMME && p.Name() == "CreateSessionRequest" {
			r.excuse(g.String(), nil, "a session was created across its restart")
		}
	}
}

// overtakes is a request that reaches the gateway before an earlier Create Bearer
// Response. Nothing acknowledges a response, so the MME cannot wait for it to arrive.
func (r *run) overtakes(p *flow.Packet) {
	if _, asks, _ := callOf(p); !p.ToMME && (asks || p.Name() == "DeleteBearerCommand") {
		for _, q := range r.Flight {
			if q.Peer == p.Peer && q.Name() == "CreateBearerResponse" && q.UE == p.UE {
				r.excuse(p.Peer.String(), p.UE, p.Name()+" overtook "+q.Name())
			}
		}
	}
}

// releaseOverdue is an E-RAB Setup Request to an eNB that has left a release unanswered for
// T3495 or more. The id may be free by then (erab-4), though the eNB may still hold it.
func (r *run) releaseOverdue(l *link) {
	if l.releases > 0 && r.Clock.Now().Sub(l.releasedAt) >= r.MME.Settings().Timers.T3495 {
		r.complaints = append(r.complaints, ran.BadERAB)
	}
}

// rejectCrossed is a PDN Connectivity Reject while an eNB has yet to say whether it has
// passed the activation on. If it has, the UE ignores the reject and loses the E-RAB.
func (r *run) rejectCrossed(p *flow.Packet) {
	accepts := func(q *flow.Packet) bool {
		return len(q.NAS) > 0 && q.NAS[0].Type() == nas.TypeActivateDefaultEPSBearerContextAccept
	}
	if len(p.NAS) > 0 && p.NAS[0].Type() == nas.TypePDNConnectivityReject &&
		(slices.ContainsFunc(r.links, func(l *link) bool { return l.setups > 0 }) || slices.ContainsFunc(r.Flight, accepts)) {
		r.complaints = append(r.complaints, ran.WrongPTI)
	}
}

// targetOvertaken is a Handover Request that reaches its target when the MME has ended the connection.
// Its key may be behind the UE's by then. If the target's own Reset ended it, no release follows.
func (r *run) targetOvertaken(l *link) {
	r.complaints = append(r.complaints, ran.WrongKey)
	if !l.commanded {
		r.excuse(l.enb.String(), nil, "a Handover Request crossed its Reset")
	}
}

// switchRefused is a path switch that does not happen. The UE has lost the bearers that
// its target did not admit, and the MME hears of that at the UE's next update.
func (r *run) switchRefused(p *flow.Packet) {
	if p.UE != nil {
		r.excuse(p.UE.Name, p.UE, "its path switch was refused")
	}
}

// reachesENB excuses what a message of the MME undoes when it has been overtaken.
func (r *run) reachesENB(e *flow.ENB, p *flow.Packet) {
	switch p.Message.(type) {
	case *s1ap.Reset: // the MME cannot tell which connections were opened before it arrived
		if slices.ContainsFunc(r.links, func(l *link) bool { return l.enb == e && l.live() }) {
			r.excuse(e.String(), nil, "the Reset ended a connection that was opened after it had left")
		}
	case *s1ap.HandoverRequest:
		if l := r.link(e, s1ap.UEIDs(p.Message.(s1ap.Message))); !l.live() {
			r.targetOvertaken(l)
		} else if l.source != nil && l.source.left { // a path switch has used a later key
			r.complaints = append(r.complaints, ran.WrongKey)
		}
	case *s1ap.DownlinkNASTransport:
		activations := []nas.MessageType{nas.TypeActivateDefaultEPSBearerContextRequest, nas.TypeActivateDedicatedEPSBearerContextRequest}
		if len(p.NAS) > 0 && slices.Contains(activations, p.NAS[0].Type()) && p.UE != nil && p.UE.Conn() != nil &&
			p.UE.Conn().ERAB(p.NAS[0].(nas.ESMMessage).Header().Bearer) == nil {
			r.excuse(p.UE.Name, p.UE, "a repeated activation came after the end of its E-RAB")
		}
	}
}

// resetRepeated is the MME's Reset for an eNB that has not answered the last. The MME
// will abort the association, and with it goes what the UEs have sent.
func (r *run) resetRepeated() {
	for _, u := range r.UEs {
		r.excuse(u.Name, u, "an eNB did not answer Reset")
	}
}

// blameCrossed is an Error Indication about the MME's id of a UE that is switching back to
// that eNB. The MME ends the new connection (TS 36.413 10.6), which has no such id at the eNB yet.
func (r *run) blameCrossed(e *flow.ENB) {
	if slices.ContainsFunc(r.links, func(l *link) bool { return l.enb == e && l.switches > 0 }) {
		r.excuse(e.String(), nil, "its Error Indication crossed a path switch")
	}
}
