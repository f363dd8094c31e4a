package uectx

import (
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/handover"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// handoverHost joins one handover to the UE's context.
type handoverHost struct {
	u              *UE
	machine        *handover.Handover
	source, target *conn // no target at a neighbour; a source there is a closed stand-in that holds the keys
	area           eps.TAI
	offered        eps.BearerSet
	mapped         bool        // the neighbours get mapped keys, and none of NAS
	sgw            eps.Tunnel  // the source's
	relocation     *relocation // nil if the gateway stays
	targetSGW      eps.Tunnel
	restarted      []eps.Tunnel // of those two; their TEIDs may be other UEs' by now
}

func (u *UE) handoverOpen() bool { return u.handover != nil && u.handover.machine.Open() }

func (u *UE) endHandover(reason handover.Reason) {
	if u.handover != nil {
		u.handover.machine.End(handover.End{Reason: reason})
	}
}

func (u *UE) advanceHandover() {
	if u.handover != nil {
		u.handover.machine.Advance()
	}
}

func (h *handoverHost) expire(*UE) { h.machine.Expire() }

// handoverRequired starts a handover, or fails it at once (TS 36.413 8.4.1).
func (u *UE) handoverRequired(c *conn, m *s1ap.HandoverRequired) {
	if c.state == Releasing {
		return
	}
	if c == u.serving && !u.handoverOpen() {
		c.holdUntil = time.Time{} // this is the handover that was announced
	}
	h := &handoverHost{u: u, source: c, sgw: u.SGW, targetSGW: u.SGW}
	plan := handover.Plan{Required: m, IPv4Only: c.Options.IPv4Only}
	if r := h.route(&plan); r != nil {
		u.out.Reports.Instant(plan.Procedure(), report.Failure, r.why)
		u.send(c, s1ap.Refuse(m, r.cause))
		return
	}
	u.endHandover(handover.Completed) // the last one's source need not drain any longer
	h.start(plan)
}

// denial is why there is to be no handover.
type denial struct {
	cause s1ap.Cause
	why   string
}

// route finds the way to the target: a connection at one of this MME's eNBs, or requests to neighbours.
func (h *handoverHost) route(plan *handover.Plan) *denial {
	u, m := h.u, plan.Required
	target, valid := m.TargetID.EPS()
	plmn := target.TAI.PLMN
	if target.Kind != eps.TargetENB {
		plmn = target.LAI.PLMN
	}
	cell := newCSGCell(m.CSGId, m.CellAccessMode, plmn)
	switch {
	case u.handoverOpen(): // H1
		return &denial{s1ap.CauseInteractionWithOtherProcedure, "another handover is being prepared"}
	case h.source != u.serving || !h.source.established() || !u.Registered || u.switching != nil || u.relocation != nil:
		return &denial{s1ap.CauseMessageNotCompatibleWithReceiverState, "the UE has no settled context at the source"}
	case !valid || targetKinds[m.HandoverType] != target.Kind:
		return &denial{s1ap.CauseUnknownTargetID, "the target is not an eNB, an RNC or a GERAN cell, as the handover's type has it"}
	case u.shutOut(cell):
		return &denial{s1ap.CauseInvalidCSGId, "the subscriber is not a member of the target's closed group"}
	case target.Kind == eps.TargetENB && u.cfg.Serves(target.TAI):
		return h.connect(target, cell)
	}
	return h.routeAbroad(plan, target, cell)
}

var targetKinds = map[s1ap.HandoverType]eps.TargetKind{
	s1ap.HandoverTypeIntralte:   eps.TargetENB,
	s1ap.HandoverTypeLtetoutran: eps.TargetRNC,
	s1ap.HandoverTypeLtetogeran: eps.TargetCell,
}

func (h *handoverHost) connect(target eps.Target, cell csgCell) *denial {
	link, ok := h.u.dir.Connect(target.ENB)
	if !ok {
		return &denial{s1ap.CauseUnknownTargetID, "the target eNB is not connected"}
	}
	h.target, h.area = &conn{Link: link, state: Reserved, csg: cell}, target.TAI
	h.u.conns = append(h.u.conns, h.target)
	return nil
}

func (h *handoverHost) start(plan handover.Plan) {
	u, timers := h.u, &h.u.cfg.Timers
	if h.target != nil && !u.dir.Serves(u.SGW, h.area) {
		h.relocation = &relocation{area: h.area, forHandover: true, inherited: u.borrowed, done: h.relocated}
		plan.Relocate = true
		u.relocate(h.relocation)
	}
	plan.Timers = handover.Timers{
		handover.PrepareGuard: timers.HandoverPrepare,
		handover.TunnelsGuard: timers.HandoverTunnels,
		handover.ArrivalGuard: timers.HandoverArrival,
		handover.SourceDrain:  timers.HandoverRelease,
	}
	u.handover, u.recall, h.machine = h, nil, handover.New(h, plan)
	h.machine.Start()
}

func (u *UE) handoverCancel(c *conn, m *s1ap.HandoverCancel) {
	if c.state == Releasing { // R5 goes before H5
		return
	}
	var machine *handover.Handover
	if u.handover != nil && u.handover.source == c {
		machine = u.handover.machine
	}
	handover.Cancel(machine, m, func(ack s1ap.Message) { u.send(c, ack) }, &u.out.Reports)
}

func (u *UE) fromTarget(c *conn, m s1ap.Message) {
	if ack, ok := m.(*s1ap.HandoverRequestAcknowledge); ok && !c.paired {
		c.ENBUEID, c.paired = ack.ENBUEID, true
		if ack.CSGId != nil && c.csg.hybrid {
			c.csg.id = eps.CSGID(*ack.CSGId)
		}
	}
	u.handover.machine.FromTarget(m)
}

func (h *handoverHost) relocated(ok bool) {
	h.targetSGW = h.relocation.sgw
	h.machine.Relocated(ok)
}

func (h *handoverHost) Now() time.Time          { return h.u.now }
func (h *handoverHost) Reports() *report.List   { return &h.u.out.Reports }
func (h *handoverHost) ToSource(m s1ap.Message) { h.u.send(h.source, m) }
func (h *handoverHost) GatewayBusy() bool       { return h.u.awaits(forHandover) }

func (h *handoverHost) Gateways() (source, target eps.Tunnel) { return h.sgw, h.targetSGW }

func (h *handoverHost) ToTarget(m s1ap.Message) {
	if h.target.state == Reserved {
		h.target.enter(Target)
	}
	h.u.send(h.target, m)
}

func (h *handoverHost) AskGateway(sgw eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message)) {
	if slices.Contains(h.restarted, sgw) {
		done(nil)
		return
	}
	h.u.askGateway(sgw, forHandover, m, func(answer gtpv2.Message, _ error) { done(answer) })
}

// Describe offers the bearers that have an E-RAB at the source and a tunnel at the gateway.
func (h *handoverHost) Describe() (*s1ap.HandoverRequest, map[eps.BearerID]eps.BearerID) {
	u, c := h.u, h.target
	c.ambr = u.ambr()
	m := &s1ap.HandoverRequest{
		MMEUEID:                   c.ID,
		UEaggregateMaximumBitrate: s1ap.NewUEAMBR(c.ambr),
		UESecurityCapabilities:    u.Capabilities.security(),
		NRUESecurityCapabilities:  u.Capabilities.nrSecurity(),
		HandoverRestrictionList:   u.restrictions(h.area.PLMN), // for its serving PLMN (TS 36.413 8.4.2.4)
		CSGMembershipStatus:       u.membershipStatus(&c.csg),
		SRVCCOperationPossible:    u.srvccPossible(),
	}
	if c.csg.group {
		m.CSGId = new(s1ap.CSGId(c.csg.id))
	}
	keys := &h.source.keys
	if !u.borrowed { // the source MME has done so
		keys.advance(u.Security.KASME)
	}
	m.SecurityContext.NextHopParameter, m.SecurityContext.NextHopChainingCount = keys.key, uint8(keys.links%8)

	defaults := map[eps.BearerID]eps.BearerID{}
	held := h.source.held()
	for id := range (held & u.allBearers()).All() {
		b := u.Bearer(id)
		uplink := b.SGW
		if h.relocation != nil {
			uplink = h.relocation.uplinks[id]
		}
		if !uplink.IsValid() || !held.Has(b.Default) {
			continue
		}
		item := s1ap.ERABToBeSetupItemHOReq{ERABID: id, ERABlevelQosParameters: s1ap.NewQoS(u.radioQoS(b))}
		item.TransportLayerAddress, item.GTPTEID = c.uplink(uplink)
		m.ERABToBeSetupListHOReq = append(m.ERABToBeSetupListHOReq, item)
		defaults[id] = b.Default
		h.offered.Add(id)
	}
	return m, defaults
}

// Arrive is step 15 of TS 23.401 5.5.1.2.2.
func (h *handoverHost) Arrive(admitted []handover.ERAB, refused s1ap.ERABList, m *s1ap.HandoverNotify) {
	u, c := h.u, h.target
	for _, e := range admitted {
		c.erabs = append(c.erabs, erab{id: e.ID, tunnel: e.Downlink})
	}
	c.enter(Serving)
	if u.borrowed {
		u.borrowed, u.Registered, u.Area = false, true, h.area
	} else {
		h.source.enter(Source)
	}
	u.succeed(h.source, c)
	c.keys.reached, c.keys.offered = c.keys.links, c.keys.links
	u.locate(m.TAI, m.EUTRANCGI, m.PSCellInformation)
	if h.relocation != nil {
		u.commitRelocation()
	}

	// H3. A setup that the source never answered is still to run, and has lost nothing.
	missing := u.allBearers() & h.source.held() &^ c.held()
	for _, item := range refused {
		missing |= u.allBearers() & eps.Bearers(item.ERABID)
	}
	u.loseERABs(missing, refused, "the target did not admit it")
}

// succeed makes next the serving connection in a handover of either kind. What was waiting moves along (H8).
func (u *UE) succeed(old, next *conn) {
	if old.confirm != nil {
		u.confirm(old)
	}
	u.abortProcedures(old, "the UE was handed over")
	next.secured, next.finished, next.context = true, true, contextEstablished
	next.keys, next.outbox, next.inbox = old.keys, old.outbox, old.inbox
	old.keys, old.outbox, old.inbox = keyChain{}, nil, nil
	u.serving = next
	u.rearmJobs()
	for _, p := range u.PDNs {
		p.work.stale, p.work.moved = true, true
	}
}

func (h *handoverHost) Finish(e handover.End) {
	u := h.u
	u.handover = nil
	switch {
	case e.Reason == handover.Completed:
		u.end(h.source, ending{reason: HandedOver})
		return
	case h.target == nil:
	case e.Reason == handover.Refused:
		u.end(h.target, ending{reason: HandoverRefused})
	default:
		u.end(h.target, ending{reason: HandoverEnded, container: e.Container}) // H6
	}
	if h.relocation != nil {
		u.abandonRelocation()
	}
	if u.borrowed {
		u.disownSessions()
	}
}
