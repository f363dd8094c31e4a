package flow

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/mmed-project/mmed/internal/capture"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/ran"
)

// ENB is a simulated eNB with its association.
type ENB struct {
	*ran.ENB
	// History is every connection that it has had, oldest first.
	History []*ran.Conn

	w    *World
	name string
	link *link // nil until it next sends
	// links are those that the MME may still believe in.
	links []*link
	port  uint16
}

// AddENB adds an eNB that has yet to send S1 Setup Request.
func (w *World) AddENB(name string, radio *ran.ENB) *ENB {
	e := &ENB{ENB: radio, w: w, name: name}
	w.ENBs = append(w.ENBs, e)
	return e
}

func (e *ENB) String() string { return e.name }

// ENBOf is the eNB of a connection.
func (w *World) ENBOf(c *ran.Conn) *ENB {
	return w.ENBs[slices.IndexFunc(w.ENBs, func(e *ENB) bool { return e.ENB == c.ENB })]
}

func (w *World) ueOf(c *ran.Conn) *UE {
	if i := slices.IndexFunc(w.UEs, func(u *UE) bool { return c != nil && u.UE == c.UE }); i >= 0 {
		return w.UEs[i]
	}
	return nil
}

// Send puts m in flight to the MME, on a new association if the eNB has none.
func (e *ENB) Send(m s1ap.Message) *Packet { return e.send(m, nil) }

// SendNAS is Send for a message that carries plain.
func (e *ENB) SendNAS(m s1ap.Message, plain nas.Message) *Packet {
	return e.send(m, []nas.Message{plain})
}

func (e *ENB) send(m s1ap.Message, plain []nas.Message) *Packet {
	if e.link == nil {
		e.port++
		e.link = &link{enb: e, port: e.port}
		e.link.association, e.links = e.MME().Connect(e.link), append(e.links, e.link)
	}
	e.noteConnections()
	l, ids := e.link, s1ap.UEIDs(m)
	return e.w.launch(&Packet{Peer: e, ToMME: true, Message: m, NAS: plain, UE: e.w.ueOf(e.named(ids)), deliver: func() {
		pdu, err := e.codec().Append(nil, m)
		if err != nil {
			e.w.fault("%s: %w", e, err)
			return
		}
		l.association.Receive(streamOf(ids), pdu)
	}})
}

func streamOf(ids s1ap.IDs) uint16 {
	if ids.HasMME || ids.HasENB {
		return 1
	}
	return 0
}

func (e *ENB) codec() s1ap.Codec {
	return s1ap.Codec{CancelContainerIE: e.w.MME.Settings().CancelContainerIE}
}

func (e *ENB) noteConnections() {
	for _, c := range e.Conns() {
		if !slices.Contains(e.History, c) {
			e.History = append(e.History, c)
		}
	}
}

// named is the newest connection with those ids, ended or not.
func (e *ENB) named(ids s1ap.IDs) *ran.Conn {
	for _, c := range slices.Backward(e.History) {
		if ids.HasENB && c.ID == ids.ENB || !ids.HasENB && ids.HasMME && c.HasMMEID && c.MMEID == ids.MME {
			return c
		}
	}
	return nil
}

// Disconnect ends the association with all that is in flight on it. Both ends
// notice, and the MME also of those that ended in a Crash.
func (e *ENB) Disconnect() {
	e.Crash()
	for _, l := range e.links {
		l.association.Lost()
	}
	e.links = nil
}

// Crash is Disconnect, but the MME does not notice: what it sends on the old association is lost.
func (e *ENB) Crash() {
	e.link = nil
	e.Lose()
	e.w.Flight = slices.DeleteFunc(e.w.Flight, func(p *Packet) bool { return p.Peer == e })
}

func (e *ENB) receive(m s1ap.Message) {
	out := e.Receive(m)
	e.noteConnections()
	for _, v := range out.Violations {
		e.w.fault("%s: %w", e, v)
	}
	answers := slices.DeleteFunc(out.NAS, func(d ran.Delivery) bool { return d.Answer == nil })
	for _, m := range out.Send {
		if m.Kind() == s1ap.KindUplinkNASTransport {
			e.SendNAS(m, answers[0].Answer)
			answers = answers[1:]
		} else {
			e.Send(m)
		}
	}
}

// link is an association, as the MME's transport.
type link struct {
	enb         *ENB
	port        uint16
	association *mme.Association
}

func (l *link) Send(stream uint16, pdu []byte) error {
	e := l.enb
	m, err := e.codec().Decode(bytes.Clone(pdu))
	if err != nil {
		e.w.fault("%s cannot decode %x: %w", e, pdu, err)
		return nil
	}
	ids := s1ap.UEIDs(m)
	if (stream == 0) != (streamOf(ids) == 0) { // TS 36.412 7
		e.w.fault("%s got %s on stream %d", e, m.Kind(), stream)
	}
	if l != e.link {
		return nil
	}
	p := &Packet{Peer: e, Message: m, stream: stream, UE: e.w.ueOf(e.named(ids)), deliver: func() { e.receive(m) }}
	for _, pdu := range nasPDUs(m) {
		if plain := p.UE.peek(pdu); plain != nil {
			p.NAS = append(p.NAS, plain)
		}
	}
	e.w.launch(p)
	return nil
}

// Abort must not call the MME, so the association's reader learns of it from a timer.
func (l *link) Abort() {
	l.enb.w.Clock.AfterFunc(0, l.association.Lost)
	if l == l.enb.link {
		l.enb.Crash()
	}
}

func (*link) Streams() uint16              { return 4 }
func (*link) LocalAddr() netip.AddrPort    { return netip.AddrPortFrom(mmeAddress, 36412) }
func (l *link) RemoteAddr() netip.AddrPort { return netip.AddrPortFrom(l.enb.Address, l.port) }

var mmeAddress = netip.AddrFrom4([4]byte{127, 0, 0, 2})

// nasPDUs is the NAS for a UE in m.
func nasPDUs(m s1ap.Message) [][]byte {
	if pdus, dir := capture.CarriedNAS(m); dir == nas.Downlink {
		return pdus
	}
	return nil
}

// peek reads a downlink PDU with a copy of the UE's keys, or returns nil. u may be nil.
func (u *UE) peek(pdu []byte) nas.Message {
	p, err := nas.ParseProtected(pdu)
	if err != nil {
		return nil
	}
	plain := p.Body
	if u != nil && (p.Header == nas.Ciphered || p.Header == nas.CipheredNewContext) {
		keys := u.Security
		if plain, _, err = keys.Open(nas.Downlink, bytes.Clone(pdu)); err != nil {
			return nil
		}
	}
	m, _ := nas.Decode(plain, nas.Downlink)
	return m
}
