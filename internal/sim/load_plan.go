package sim

import (
	"errors"
	"fmt"

	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/ran"
)

// stage is one exchange with the MME.
type stage struct {
	awaits string // what the MME owes, for the reason of a failure
	start  func(*shard, *phone)
	done   func(*phone) bool
	// opens says that it makes a connection: overload control may bar it, and the UE retries.
	opens bool
	cause s1ap.RRCEstablishmentCause
	// holds, if set, makes the stage a wait for that state of the gateway, and nothing else.
	holds func(*lab.GatewayUE) bool
}

// state is what a procedure needs of its UE.
type state uint8

const (
	anyState state = iota
	idle
	connected
	detached
)

// plan is a procedure as a series of stages, of which one gives its latency.
type plan struct {
	procedure Procedure
	needs     state
	stages    []*stage
	timed     *stage
}

var plans = map[Procedure]*plan{
	Attach:         {Attach, anyState, []*stage{attaching, releasing}, attaching},
	ServiceRequest: {ServiceRequest, idle, []*stage{requesting, releasing}, requesting},
	Handover:       {Handover, connected, []*stage{preparing, transferring, arriving}, preparing},
	HandoverCancel: {HandoverCancel, connected, []*stage{preparing, cancelling}, cancelling},
	ERABRelease:    {ERABRelease, connected, []*stage{allocating, deallocating}, deallocating},
}

// erabByGateway suits every MME, where a UE's request for a bearer does not.
var erabByGateway = &plan{ERABRelease, connected, []*stage{creating, created, deleting, deleted}, deleting}

func planOf(p Procedure, withGateway bool) *plan {
	if p == ERABRelease && withGateway {
		return erabByGateway
	}
	return plans[p]
}

var (
	attaching = &stage{
		awaits: "Attach Accept", opens: true, cause: s1ap.RRCEstablishmentCauseMoSignalling,
		start: func(s *shard, p *phone) {
			p.Forget()
			s.open(p, p.Attach(ran.AttachOptions{APN: s.cfg.APN}))
		},
		done: func(p *phone) bool { return p.Accepted && p.conn.HasContext },
	}
	requesting = &stage{
		awaits: "Initial Context Setup Request", opens: true, cause: s1ap.RRCEstablishmentCauseMoData,
		start: func(s *shard, p *phone) { s.open(p, p.RequestService()) },
		done:  func(p *phone) bool { return p.conn.HasContext && p.Registered },
	}
	releasing = &stage{
		awaits: "UE Context Release Command",
		start:  func(s *shard, p *phone) { s.send(p.conn, p.conn.RequestRelease(s1ap.CauseUserInactivity)) },
		done:   func(p *phone) bool { return p.conn.Command != nil && p.Registered },
	}
	preparing = &stage{
		awaits: "Handover Command",
		start: func(s *shard, p *phone) {
			h, required := p.conn.HandoverRequired(s.inbox.cells[s.neighbour(p)].ENB, true)
			p.handover = h
			s.send(p.conn, required)
		},
		done: func(p *phone) bool { return p.handover.State == ran.Prepared },
	}
	transferring = &stage{
		awaits: "MME Status Transfer",
		start:  func(s *shard, p *phone) { s.send(p.conn, p.handover.StatusTransfer()) },
		done:   func(p *phone) bool { return p.handover.Status != nil && p.handover.CanArrive() },
	}
	arriving = &stage{
		awaits: "release of the source",
		start: func(s *shard, p *phone) {
			p.conn, p.cell = p.handover.Target, s.neighbour(p)
			s.send(p.conn, p.handover.Arrive())
		},
		done: func(p *phone) bool { return p.handover.Source.Command != nil && p.conn.HasRadio() },
	}
	// The cancel has no container, so that every MME can be measured alike.
	cancelling = &stage{
		awaits: "Handover Cancel Acknowledge and release of the target",
		start:  func(s *shard, p *phone) { s.send(p.conn, p.conn.Cancel(s1ap.CauseHandoverCancelled, nil)) },
		done:   func(p *phone) bool { return !p.conn.Cancelling() && p.handover.Target.Command != nil },
	}
	allocating = &stage{
		awaits: "E-RAB Setup Request",
		start: func(s *shard, p *phone) {
			s.send(p.conn, p.conn.Uplink(p.AllocateBearer(p.Bearers[0].ID, ran.Voice)))
		},
		done: func(p *phone) bool { return p.answered() && len(p.Bearers) > 1 },
	}
	deallocating = &stage{
		awaits: "E-RAB Release Command",
		start: func(s *shard, p *phone) {
			s.send(p.conn, p.conn.Uplink(p.ReleaseBearer(p.Bearers[len(p.Bearers)-1].ID)))
		},
		done: func(p *phone) bool { return p.answered() && p.Registered && !p.hasVoice() },
	}
	creating = &stage{
		awaits: allocating.awaits, done: allocating.done,
		start: func(s *shard, p *phone) { s.order(p, s.cfg.Gateway.CreateBearer(p.IMSI, 0, ran.Voice, nil)) },
	}
	created = &stage{
		awaits: "Create Bearer Response",
		holds:  func(ue *lab.GatewayUE) bool { return ue.Outstanding == 0 && len(ue.Bearers) > 1 },
	}
	deleting = &stage{
		awaits: deallocating.awaits, done: deallocating.done,
		start: func(s *shard, p *phone) {
			s.order(p, s.cfg.Gateway.DeleteBearer(p.IMSI, p.Bearers[len(p.Bearers)-1].ID, 0))
		},
	}
	deleted = &stage{
		awaits: "Delete Bearer Response",
		holds:  func(ue *lab.GatewayUE) bool { return ue.Outstanding == 0 && len(ue.Bearers) == 1 },
	}
	switchingOff = &stage{
		awaits: "release after Detach Request",
		start:  func(s *shard, p *phone) { s.open(p, p.Detach(true)) },
		done:   func(p *phone) bool { return p.conn.Command != nil },
	}
)

// answered reports that the UE's request was granted, and that its eNB is in step.
func (p *phone) answered() bool {
	return p.Pending() == 0 && p.Rejected == nil && p.conn.ERABSet() == p.BearerSet()
}

func (p *phone) hasVoice() bool { return p.Bearers[len(p.Bearers)-1].QoS.QCI == ran.Voice.QCI }

// prerequisite is the next stage that brings the UE into the state of its plan, or nil.
func (p *phone) prerequisite() *stage {
	switch {
	case p.plan.needs == detached && p.Registered:
		return switchingOff
	case p.plan.needs == anyState, p.plan.needs == detached:
		return nil
	case !p.Registered || p.broken:
		return attaching
	case p.plan.needs == idle && p.Conn() != nil:
		return releasing
	case p.plan.needs == connected && p.Conn() == nil:
		return requesting
	}
	return nil
}

// setback says why the stage that is under way cannot succeed any more, or is nil.
func (p *phone) setback() error {
	switch {
	case p.Rejected != nil:
		return p.Rejected
	case p.handover != nil && p.handover.Failure != nil:
		return fmt.Errorf("HandoverPreparationFailure %s", p.handover.Failure.Cause)
	case p.conn.Command != nil:
		return fmt.Errorf("released with cause %s", p.conn.Command.Cause)
	case p.conn.Closed:
		return errors.New("the connection was reset, or its ids were refused")
	}
	return nil
}

// mayRetry reports whether a phone would try again after a refusal (TS 24.301 5.5.1.2.6, 5.6.1.6).
func (p *phone) mayRetry() bool {
	if !p.stage.opens || p.stage == requesting && !p.Registered {
		return false
	}
	if p.Rejected == nil {
		return true
	}
	return p.Rejected.EMM == nas.EMMCongestion || p.Rejected.EMM == nas.EMMNetworkFailure ||
		p.Rejected.EMM == nas.EMMESMFailure && p.Rejected.ESM != nas.ESMMissingOrUnknownAPN
}
