// Package handover is the state machine of one handover: preparation, execution
// and cancel (TS 36.413 8.4, TS 23.401 5.5.1.2, 5.5.2). Its source is an eNB or
// another MME, and its target an eNB, another MME, an SGSN or an MSC. It does no
// I/O and reads no clock: it acts through the UE's context, its Host.
package handover

import (
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// Host is the UE's context, as its handover sees it.
type Host interface {
	Now() time.Time
	Reports() *report.List
	ToSource(s1ap.Message)
	ToTarget(s1ap.Message)

	// Describe returns a Handover Request that holds the UE's bearers, keys and
	// limits, and the default bearer of each E-RAB in it.
	Describe() (*s1ap.HandoverRequest, map[eps.BearerID]eps.BearerID)

	// Gateways are the same unless the handover relocates the UE's sessions.
	Gateways() (source, target eps.Tunnel)
	// AskGateway calls done once, with nil if no answer came or none can.
	AskGateway(sgw eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message))
	// GatewayBusy reports whether a request of this or an earlier handover is unanswered.
	GatewayBusy() bool

	// AskNeighbour is AskGateway for another node. The zero peer is chosen by the message.
	AskNeighbour(peer eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error))
	// Depart says that the UE has reached a neighbour. It comes once for each domain.
	Depart(Departure)
	// Doubt says that a neighbour is told to expect the UE no longer, though the UE
	// was sent there. If it has not arrived, dispel is called.
	Doubt(Destination) (dispel func())
	// ResumeCall has the UE take back a call that had begun to move (TS 23.216 8.1.3).
	ResumeCall()

	// Arrive makes the target the serving connection.
	Arrive(admitted []ERAB, refused s1ap.ERABList, m *s1ap.HandoverNotify)
	// Finish releases whichever connection does not serve the UE.
	Finish(End)
}

// ERAB is a bearer that the target has admitted.
type ERAB struct {
	ID       eps.BearerID
	Downlink eps.Tunnel
}

// Plan is a handover that the UE's context has agreed to.
type Plan struct {
	Required *s1ap.HandoverRequired // with Inbound, what the neighbour's eNB said
	Inbound  *Inbound               // if the source is another MME
	Outbound *Outbound              // if the target is not an eNB of this MME
	Timers   Timers
	Relocate bool // wait for Relocated before asking the target
	IPv4Only bool // the source fails on a transport address of both families
}

// Handover is one attempt to move a UE.
type Handover struct {
	host     Host
	plan     Plan
	state    State
	deadline time.Time
	span     report.Span

	defaults  map[eps.BearerID]eps.BearerID // of the E-RABs offered to the target
	target    s1ap.IDs
	container []byte // from the target to the source
	admitted  []ERAB
	refused   s1ap.ERABList
	tunnels   tunnels
	ps, cs    domain // at neighbours
	ending    End    // that the PS neighbour was given, for an answer of its that comes later
}

// New returns a handover that is ready to Start.
func New(host Host, plan Plan) *Handover { return &Handover{host: host, plan: plan} }

// Start begins the preparation.
func (h *Handover) Start() {
	h.span = h.host.Reports().Begin(h.host.Now(), h.plan.Procedure())
	h.enter(Relocating)
	switch {
	case h.plan.Outbound != nil:
		h.askNeighbours()
	case !h.plan.Relocate:
		h.request()
	}
}

// Procedure tells the kinds of handover apart.
func (p Plan) Procedure() report.Procedure {
	switch {
	case p.Inbound != nil:
		return report.HandoverFromMME
	case p.Required.SRVCCHOIndication != nil:
		return report.SRVCC
	case p.Required.HandoverType == s1ap.HandoverTypeLtetoutran:
		return report.HandoverToUTRAN
	case p.Required.HandoverType == s1ap.HandoverTypeLtetogeran:
		return report.HandoverToGERAN
	case p.Outbound != nil:
		return report.HandoverToMME
	}
	return report.Handover
}

// Open reports whether h has begun and the UE has yet to arrive. h may be nil.
func (h *Handover) Open() bool { return h != nil && h.state < Arrived }

// Deadline is when Expire is due.
func (h *Handover) Deadline() time.Time { return h.deadline }

// Expire ends the present state's wait.
func (h *Handover) Expire() {
	switch h.state {
	case Relocating:
		h.End(End{Reason: RelocationFailed})
	case Preparing:
		h.targetSilent()
	case Forwarding:
		h.commandWithoutForwarding()
	case Prepared:
		h.End(End{Reason: NeverArrived})
	case Arrived:
		h.End(End{Reason: Completed})
	}
}

// FromSource takes a message of the source other than Handover Cancel.
func (h *Handover) FromSource(m s1ap.Message) {
	// Status may cross Handover Notify, and the target still needs it.
	if h.state != Prepared && h.state != Arrived {
		return
	}
	if h.plan.Outbound != nil {
		h.forwardStatus(m)
		return
	}
	switch m := m.(type) {
	case *s1ap.ENBStatusTransfer:
		h.host.ToTarget(&s1ap.MMEStatusTransfer{
			MMEUEID: h.target.MME, ENBUEID: h.target.ENB,
			ENBStatusTransferTransparentContainer: m.ENBStatusTransferTransparentContainer,
		})
	case *s1ap.ENBEarlyStatusTransfer:
		h.host.ToTarget(&s1ap.MMEEarlyStatusTransfer{
			MMEUEID: h.target.MME, ENBUEID: h.target.ENB,
			ENBEarlyStatusTransferTransparentContainer: m.ENBEarlyStatusTransferTransparentContainer,
		})
	}
}

// FromTarget takes a message of the target.
func (h *Handover) FromTarget(m s1ap.Message) {
	switch m := m.(type) {
	case *s1ap.HandoverRequestAcknowledge:
		if h.state == Preparing {
			h.acknowledged(m)
		}
	case *s1ap.HandoverFailure:
		h.End(End{Reason: Refused, Cause: m.Cause})
	case *s1ap.HandoverNotify:
		if h.state != Prepared {
			h.host.ToTarget(s1ap.Refuse(m, s1ap.CauseMessageNotCompatibleWithReceiverState))
			return
		}
		h.arrive(m)
	}
}

func (h *Handover) arrive(m *s1ap.HandoverNotify) {
	h.enter(Arrived)
	h.host.Reports().End(h.host.Now(), &h.span, report.Success, reasons[Completed].Why)
	if in := h.plan.Inbound; in != nil {
		h.host.AskNeighbour(in.Peer, &gtpv2.ForwardRelocationCompleteNotification{}, func(gtpv2.Message, error) {})
	} else if m.NotifySourceeNB != nil {
		required := h.plan.Required
		h.host.ToSource(&s1ap.HandoverSuccess{MMEUEID: required.MMEUEID, ENBUEID: required.ENBUEID})
	}
	h.host.Arrive(h.admitted, h.refused, m)
}

// End is the one exit. Once the UE has arrived, any end completes the handover.
func (h *Handover) End(e End) {
	was := h.state
	if was == Ended {
		return
	}
	if was == Arrived {
		e = End{Reason: Completed}
	}
	h.enter(Ended)
	spec := reasons[e.Reason]
	cause := s1ap.CauseHoFailureInTargetEPCENBOrTargetSystem
	if e.Reason == Refused || e.Reason == NoNeighbour {
		cause = e.Cause
	}
	switch {
	case was >= Prepared:
	case h.plan.Inbound != nil: // its request is owed an answer even after a cancel
		h.plan.Inbound.refuse(cause)
	case spec.Fails:
		h.host.ToSource(s1ap.Refuse(h.plan.Required, cause))
	}
	h.withdraw(e, was >= Prepared)
	h.deleteTunnels()
	h.host.Reports().End(h.host.Now(), &h.span, spec.Outcome, spec.Why)
	h.host.Finish(e)
}
