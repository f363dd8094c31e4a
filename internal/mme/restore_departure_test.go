package mme

import (
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/ran"
	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/uectx"
)

var neighbourTunnel = eps.TunnelAt(netip.MustParseAddr("127.0.0.9"), 9)

// borderland is a run with a neighbour that admits every handover.
type borderland struct {
	*run
	cancelAnswer gtpv2.Cause // zero: none comes
	sgwChange    bool
	asked        []gtpv2.Message // of the gateways
}

func (b *borderland) Request(to eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error)) {
	switch m.(type) {
	case *gtpv2.ForwardRelocationRequest:
		answer := &gtpv2.ForwardRelocationResponse{
			Cause: gtpv2.RequestAccepted, Sender: neighbourTunnel, Bearers: []gtpv2.ForwardingContext{{ID: 5}},
			Container: gtpv2.Container{RAT: gtpv2.EUTRAN, Octets: []byte{1}},
		}
		if b.sgwChange {
			answer.Indication = gtpv2.SGWChange
		}
		done(answer, nil)
	case *gtpv2.RelocationCancelRequest:
		if equal(b, "the cancel's peer", to, neighbourTunnel); b.cancelAnswer == 0 {
			done(nil, gtpv2.ErrTimeout)
		} else {
			done(&gtpv2.RelocationCancelResponse{Cause: b.cancelAnswer}, nil)
		}
	default:
		b.asked = append(b.asked, m)
		b.run.Request(to, m, done)
	}
}

// crashAfterTheCommand sends a UE to the neighbour, and starts again.
func (b *borderland) crashAfterTheCommand(t *testing.T) *ran.UE {
	b.run = newRun(t)
	b.gateway, b.neighbours = b, b
	u := b.attached()
	_, required := u.Conn().HandoverRequired(ran.NewENB(9, eps.TAI{PLMN: home, TAC: 9}), true)
	b.sites[0].say(required)
	expect[*s1ap.HandoverCommand](b.sites[0].peer)
	b.crash()
	return u
}

// crash is restart with the neighbour in place before the first step.
func (b *borderland) crash() {
	records := b.records
	b.records = nil
	b.run = b.restart(time.Second)
	b.records, b.gateway, b.neighbours, b.asked = records, b, b, nil
	restoration := b.Restore()
	for key, record := range records {
		equal(b, "restore", restoration.Add(store.Entry{Key: key, Record: record}), nil)
	}
	restoration.Resume()
	b.time.advance(time.Second)
}

func (b *borderland) idle() int { return b.gauges[GaugeUEs(uectx.Idle)] }

func (b *borderland) downlinkUp(u *ran.UE) bool {
	held, _ := b.gateways[0].UE(u.IMSI)
	return held.Bearers[0].ENB.IsValid()
}

func TestHandoverCutShortIsCancelledAtTheNeighbour(t *testing.T) {
	b := &borderland{cancelAnswer: gtpv2.RequestAccepted}
	u := b.crashAfterTheCommand(t)
	equal(t, "a tunnel to an eNB", b.downlinkUp(u), false)
	equal(t, "idle", b.idle(), 1)
	b.time.advance(24 * time.Hour)
	equal(t, "at the gateway", b.gateways[0].Len(), 0)
}

func TestSessionsThatANeighbourMayHaveAreLeftAlone(t *testing.T) {
	for _, answer := range []gtpv2.Cause{gtpv2.ContextNotFound, 0} {
		b := &borderland{cancelAnswer: answer}
		b.crashAfterTheCommand(t)
		equal(t, "requests to the gateway", len(b.asked), 0)
		b.crash()
		b.time.advance(24 * time.Hour)
		equal(t, "requests to the gateway after another crash, and a day", len(b.asked), 0)
		equal(t, "records", len(b.records), 0)
	}
}

func TestSGWThatTheNeighbourDoesNotUseIsCleared(t *testing.T) {
	b := &borderland{sgwChange: true}
	b.crashAfterTheCommand(t)
	b.time.advance(24 * time.Hour)
	if len(b.asked) != 1 {
		t.Fatalf("the gateway got %v", b.asked)
	}
	equal(t, "the deletion's flags", b.asked[0].(*gtpv2.DeleteSessionRequest).Indication, gtpv2.ScopeIndication)
}

func TestWordOfAnArrivalCountsAfterARestart(t *testing.T) {
	for name, word := range map[string]uectx.Event{
		"neighbour": uectx.GatewayRequest{Message: &gtpv2.ForwardRelocationCompleteNotification{}},
		"HSS":       uectx.HSSOrder{Order: &hss.CancelLocation{}},
	} {
		t.Run(name, func(t *testing.T) {
			b := &borderland{}
			b.crashAfterTheCommand(t)
			s, err := new(uectx.Decoder).Decode(slices.Collect(maps.Values(b.records))[0])
			equal(t, "decode", err, nil)
			u := uectx.Restore(&ueContext{m: b.MME}, &s, b.time.Now())
			u.Step(b.time.Now(), uectx.Tick{}, new(uectx.Effects))
			var out uectx.Effects
			u.Step(b.time.Now(), word, &out)
			equal(t, "registered", u.Registered, false)
			equal(t, "requests to the gateway and the HSS", len(out.Gateway)+len(out.HSS), 0)
		})
	}
}

func TestUEThatStayedKeepsItsSessions(t *testing.T) {
	b := &borderland{}
	u := b.crashAfterTheCommand(t)
	b.connect(u, u.Update(nas.PeriodicUpdating, true))
	equal(t, "E-RABs", u.Conn().ERABSet(), eps.Bearers(5))
	b.connect(u, u.Detach(false))
	equal(t, "at the gateway", b.gateways[0].Len(), 0)
}

func TestGrantedT3412OutlivesARestart(t *testing.T) {
	r := newRun(t)
	r.goIdle(0, r.attached())
	timers := r.Settings().Timers
	r = r.restart(time.Second, func(s *Settings) { s.Timers.T3412 = time.Minute })
	r.time.advance(timers.T3412 + timers.ImplicitDetach)
	equal(t, "at the gateway", r.gateways[0].Len(), 1)
	r.time.advance(5 * time.Minute)
	equal(t, "at the gateway afterwards", r.gateways[0].Len(), 0)
}

// slowGateway keeps its answers until the test lets them go.
type slowGateway struct {
	*run
	waiting []func()
}

func (g *slowGateway) Request(sgw eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error)) {
	g.waiting = append(g.waiting, func() { g.run.Request(sgw, m, done) })
}

func TestInheritedUEHasOneModifyBearerRequestAtATime(t *testing.T) {
	r := newRun(t)
	u := r.attached()
	r.say(0, u.Conn().Uplink(u.ConnectPDN("ims", eps.IPv4)))
	r.goIdle(0, u)
	key := slices.Collect(maps.Keys(r.records))[0]
	s, err := new(uectx.Decoder).Decode(r.records[key])
	equal(t, "decode", err, nil)
	s.ChangeHands()
	record, _ := new(uectx.Encoder).Encode(uectx.Restore(&ueContext{m: r.MME}, &s, r.time.Now()))
	clear(r.records)

	r = r.restart(time.Second)
	slow, restoration := &slowGateway{run: r}, r.Restore()
	r.gateway = slow
	equal(t, "restore", restoration.Add(store.Entry{Key: key, Record: record}), nil)
	restoration.Resume()
	r.time.advance(time.Second)
	r.contextOf(u.IMSI).post(mail{event: uectx.Inherited{}}) // as when the UE is heard from meanwhile
	for i := range 2 {
		equal(t, "requests", len(slow.waiting), i+1)
		slow.waiting[i]()
	}
	equal(t, "requests at the end", len(slow.waiting), 2)
	s, _ = new(uectx.Decoder).Decode(r.records[key])
	equal(t, "unannounced", s.Unannounced(), false)
	r.gateway = r
}
