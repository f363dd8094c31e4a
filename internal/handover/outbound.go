package handover

import (
	"errors"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// Outbound is what the neighbours are to be asked: an MME or an SGSN for the
// bearers, an MSC for the voice call (H11), or both.
type Outbound struct {
	PS          *gtpv2.ForwardRelocationRequest
	CS          *gtpv2.SRVCCPSToCSRequest
	NASSecurity []byte // H10: from which the UE derives its keys for UTRAN or GERAN
}

// Departure is a neighbour's word that the UE has arrived.
type Departure struct {
	Voice     bool // the call is, or is about to be, in the CS domain
	Sessions  bool // the neighbour has taken over the PDN connections
	SGWChange bool // and uses another SGW for them
}

// Destination is a neighbour that takes over the UE's sessions if the UE arrives there.
type Destination struct {
	Peer      eps.Tunnel
	SGSN      bool
	SGWChange bool
}

// domain is the part of a handover that one neighbour plays.
type domain struct {
	progress  progress
	peer      eps.Tunnel
	container []byte
	routes    []route
	sgwChange bool
}

type progress uint8

const (
	unused progress = iota // or refused, or cancelled
	asked
	ready
	complete
)

func (d *domain) open() bool { return d.progress == asked || d.progress == ready }

// Awaited reports whether a neighbour may yet take over the UE's sessions.
func (h *Handover) Awaited() bool { return h.ps.open() }

// Destination is where the UE has been sent, if ok, while the word of its arrival is awaited.
func (h *Handover) Destination() (d Destination, ok bool) {
	return Destination{h.ps.peer, !h.toENB(), h.ps.sgwChange}, h.ps.open() && h.state >= Prepared
}

func (h *Handover) askNeighbours() {
	h.enter(Preparing)
	if m := h.plan.Outbound.PS; m != nil {
		h.defaults = map[eps.BearerID]eps.BearerID{}
		for _, p := range m.PDNs {
			for _, b := range p.Bearers {
				h.defaults[b.ID] = p.LinkedBearer
			}
		}
		h.ps.progress = asked
		h.host.AskNeighbour(eps.Tunnel{}, m, h.psAnswered)
	}
	if m := h.plan.Outbound.CS; m != nil {
		h.cs.progress = asked
		h.host.AskNeighbour(eps.Tunnel{}, m, h.csAnswered)
	}
}

// unanswered is how a handover ends when a request to a neighbour brings no response.
func unanswered(err error) End {
	if errors.Is(err, gtpv2.ErrNoGateway) {
		return End{Reason: NoNeighbour, Cause: s1ap.CauseUnknownTargetID}
	}
	return End{Reason: TargetSilent}
}

func (h *Handover) psAnswered(answer gtpv2.Message, err error) {
	m, _ := answer.(*gtpv2.ForwardRelocationResponse)
	accepted := m != nil && m.Cause.Accepted()
	if accepted {
		h.ps.peer = m.Sender
	}
	switch {
	case h.ps.progress != asked:
		if accepted { // the cancel may have overtaken the request
			h.cancelPS(h.ending, func() {})
		}
	case m == nil:
		if errors.Is(err, gtpv2.ErrNoGateway) {
			h.ps.progress = unused
		}
		h.psFailed(unanswered(err))
	case !accepted:
		h.ps.progress = unused
		h.psFailed(End{Reason: Refused, Cause: fromRAN(m.RANCause, s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem)})
	default:
		h.psAccepted(m)
	}
}

func (h *Handover) psAccepted(m *gtpv2.ForwardRelocationResponse) {
	var admitted eps.BearerSet
	for _, b := range m.Bearers {
		admitted.Add(b.ID)
	}
	if len(m.Bearers) == 0 && !h.toENB() { // an SGSN need list only what it wants forwarded
		admitted = ^eps.BearerSet(0)
	}
	moving := h.admit(admitted, func(eps.BearerID) s1ap.Cause { return s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem })
	if moving == 0 {
		h.psFailed(End{Reason: NothingAdmitted})
		return
	}
	for _, r := range m.Bearers {
		if moving.Has(r.ID) && usable(r) {
			h.ps.routes = append(h.ps.routes, r)
		}
		moving.Remove(r.ID)
	}
	h.ps.progress, h.ps.container, h.ps.sgwChange = ready, m.Container.Octets, m.Indication.Has(gtpv2.SGWChange)
	h.commandIfReady()
}

// psFailed ends the handover, unless the call can move alone (TS 36.413 8.4.1.2).
func (h *Handover) psFailed(e End) {
	if !h.cs.open() {
		h.End(e)
		return
	}
	if h.ps.open() {
		h.cancelPS(e, func() {})
	}
	h.refused = nil
	h.host.Reports().Add(report.Report{Why: "the call moves alone: " + reasons[e.Reason].Why})
	h.commandIfReady()
}

func (h *Handover) csAnswered(answer gtpv2.Message, err error) {
	m, _ := answer.(*gtpv2.SRVCCPSToCSResponse)
	accepted := m != nil && m.Cause.Accepted()
	if accepted {
		h.cs.peer = m.Sender
	}
	switch {
	case h.cs.progress != asked:
		if accepted {
			h.cancelCS()
		}
	case m == nil:
		if errors.Is(err, gtpv2.ErrNoGateway) {
			h.cs.progress = unused
		}
		h.End(unanswered(err))
	case !accepted:
		cause, listed := mscCauses[m.SRVCCCause]
		if !listed {
			cause = s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem
		}
		h.cs.progress = unused
		h.End(End{Reason: Refused, Cause: cause})
	default:
		h.cs.progress, h.cs.container = ready, m.Container
		h.commandIfReady()
	}
}

// targetSilent ends the wait for the target. A call does not fail for a silent SGSN.
func (h *Handover) targetSilent() {
	if h.cs.progress == ready {
		h.psFailed(End{Reason: TargetSilent})
	} else {
		h.End(End{Reason: TargetSilent})
	}
}

func (h *Handover) commandIfReady() {
	if h.ps.progress == asked || h.cs.progress == asked {
		return
	}
	if h.container = h.ps.container; h.cs.progress == ready {
		h.container = h.cs.container
	}
	h.forward(h.ps.routes)
}

// addLegacy completes a command towards UTRAN or GERAN (H10, H11).
func (h *Handover) addLegacy(m *s1ap.HandoverCommand) {
	m.NASSecurityParametersfromEUTRAN = h.plan.Outbound.NASSecurity
	if m.HandoverType == s1ap.HandoverTypeLtetogeran && h.cs.progress == ready && h.ps.progress == ready {
		m.TargetToSourceTransparentContainerSecondary = h.ps.container
	}
}

func (h *Handover) forwardStatus(m s1ap.Message) {
	var onward gtpv2.ForwardAccessContextNotification
	var err error
	switch m := m.(type) {
	case *s1ap.ENBStatusTransfer:
		onward.Status, err = s1ap.EncodeTransparent(&m.ENBStatusTransferTransparentContainer)
	case *s1ap.ENBEarlyStatusTransfer:
		onward.EarlyStatus, err = s1ap.EncodeTransparent(&m.ENBEarlyStatusTransferTransparentContainer)
	}
	if err == nil && h.toENB() {
		h.host.AskNeighbour(h.ps.peer, &onward, func(gtpv2.Message, error) {})
	}
}

// completed takes a neighbour's word that the UE has arrived.
func (h *Handover) completed(m gtpv2.Message, reply func(eps.TEID, gtpv2.Message)) bool {
	var d *domain
	var acknowledge gtpv2.Message
	switch m.(type) {
	case *gtpv2.ForwardRelocationCompleteNotification:
		d, acknowledge = &h.ps, &gtpv2.ForwardRelocationCompleteAcknowledge{Cause: gtpv2.RequestAccepted}
	case *gtpv2.SRVCCPSToCSCompleteNotification:
		d, acknowledge = &h.cs, &gtpv2.SRVCCPSToCSCompleteAcknowledge{Cause: gtpv2.RequestAccepted}
	}
	if d == nil || d.progress < ready || h.state < Prepared {
		return false
	}
	reply(d.peer.TEID, acknowledge)
	h.complete(d)
	return true
}

// Presume takes the UE to have arrived, on the word of the HSS that another
// node serves it. It reports whether a neighbour was expecting the UE.
func (h *Handover) Presume() bool {
	expected := h.ps.progress == ready && h.state >= Prepared
	if expected {
		h.complete(&h.ps)
	}
	return expected
}

func (h *Handover) complete(d *domain) {
	if d.progress == complete {
		return
	}
	d.progress = complete
	h.enter(Arrived)
	if h.ps.open() || h.cs.open() { // the other domain has yet to say so
		h.deadline = h.host.Now().Add(h.plan.Timers[ArrivalGuard])
	}
	h.host.Reports().End(h.host.Now(), &h.span, report.Success, reasons[Completed].Why)
	h.host.Depart(Departure{Voice: h.cs.progress >= ready, Sessions: d == &h.ps, SGWChange: h.ps.sgwChange})
}

// withdraw cancels at each neighbour that holds something and has not seen the UE (TS 23.401 5.5.2.5.2).
func (h *Handover) withdraw(e End, commanded bool) {
	if to, ok := h.Destination(); ok && commanded {
		h.cancelPS(e, h.host.Doubt(to))
	} else if h.ps.open() {
		h.cancelPS(e, func() {})
	}
	if h.cs.open() {
		h.cancelCS()
	}
}

func (h *Handover) cancelPS(e End, cancelled func()) {
	request := h.plan.Outbound.PS
	m := &gtpv2.RelocationCancelRequest{IMSI: request.IMSI, Target: request.Target}
	if h.toENB() {
		m.CancelContainer = e.Container // H6
	} else if request.Container.RAT == gtpv2.UTRAN {
		cause := s1ap.CauseHandoverCancelled
		if e.Reason == Cancelled {
			cause = e.Cause
		}
		m.RANCause = gtpv2.RANCause{RAT: gtpv2.UTRAN, Value: cause.RANAPCancel()}
	}
	h.ps.progress, h.ps.routes, h.ending = unused, nil, e
	h.host.AskNeighbour(h.ps.peer, m, func(answer gtpv2.Message, _ error) {
		if gtpv2.CauseOf(answer).Accepted() {
			cancelled()
		}
	})
}

func (h *Handover) cancelCS() {
	request := h.plan.Outbound.CS
	m := &gtpv2.SRVCCPSToCSCancelNotification{IMSI: request.IMSI, SRVCCCause: gtpv2.SRVCCCancelledBySource, Target: request.Target}
	h.cs.progress = unused
	h.host.AskNeighbour(h.cs.peer, m, func(answer gtpv2.Message, _ error) {
		if ack, ok := answer.(*gtpv2.SRVCCPSToCSCancelAcknowledge); ok && ack.Flags&gtpv2.SessionTransferStarted != 0 {
			h.host.ResumeCall()
		}
	})
}
