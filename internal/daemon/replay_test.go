//go:build unix && !race

package daemon

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sctpserver"
	"github.com/mmed-project/mmed/internal/security"
	"github.com/mmed-project/mmed/internal/sim"
	"github.com/mmed-project/mmed/internal/sim/ran"
)

// The MME's own share of a procedure is found by recording what the simulated
// UEs, eNB, HSS and gateway say, and playing that to a new MME. It checks each
// UE's RES and MACs as ever, and is the only one that computes.

// act is what a UE does in one recording.
type act int

const (
	attach act = iota
	release
	serviceRequest
	releaseAgain
	numActs
)

// tape holds no pointer for each UE, so it gives the collector no work.
type tape struct {
	pdus    []byte // each behind its length and the count of answers to await after it
	starts  [][numActs + 1]int
	vectors []recordedVector

	subscription *hss.Subscription
	gateway      map[gtpv2.MessageType]gtpv2.Message
}

type recordedVector struct {
	rand, autn [16]byte
	xres       [8]byte
	kasme      eps.Key
}

type silence struct{}

func (silence) Send(uint16, []byte) error  { return nil }
func (silence) Streams() uint16            { return 2 }
func (silence) LocalAddr() netip.AddrPort  { return netip.AddrPort{} }
func (silence) RemoteAddr() netip.AddrPort { return netip.AddrPort{} }
func (silence) Abort()                     {}

// recorder is the peers of the MME that is being recorded.
type recorder struct {
	silence

	*tape
	hss   *lab.HSS
	sgw   *lab.Gateway
	inbox []s1ap.Message
}

func (r *recorder) Send(_ uint16, pdu []byte) error {
	m, err := s1ap.Decode(slices.Clone(pdu))
	r.inbox = append(r.inbox, m)
	return err
}

func (r *recorder) Ask(req hss.Request, done func(hss.Answer)) {
	r.hss.Ask(req, func(a hss.Answer) {
		if v := a.Vector; v != nil {
			r.vectors = append(r.vectors, recordedVector{v.RAND, v.AUTN, [8]byte(v.XRES), v.KASME})
		} else {
			r.subscription = a.Subscription
		}
		done(a)
	})
}

func (r *recorder) Request(sgw eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error)) {
	r.sgw.Request(sgw, m, func(answer gtpv2.Message, err error) {
		r.gateway[m.Type()] = answer
		done(answer, err)
	})
}

func encode(t testing.TB, m s1ap.Message) []byte {
	pdu, err := s1ap.Append(nil, m)
	if err != nil {
		t.Fatal(err)
	}
	return pdu
}

// sameIDs gives UEs that attach one by one the M-TMSIs that they had in the recording.
func sameIDs() rand.Source { return rand.NewChaCha8([32]byte{}) }

func newRadio(id int) *ran.ENB { return ran.NewENB(uint32(id), sim.DefaultConfig().Area) }

// record has that many UEs go through the acts before end.
func record(t testing.TB, ues int, end act) *tape {
	subscribers, _ := lab.NewHSS(lab.HSSConfig{Subscribers: lab.TestNetwork()})
	r := &recorder{sgw: lab.NewGateway(lab.GatewayConfig{}), hss: subscribers, tape: &tape{gateway: map[gtpv2.MessageType]gtpv2.Message{}}}
	m, radio := mme.New(mme.Options{Settings: mme.DefaultSettings(), HSS: r, Gateway: r, Rand: sameIDs()}), newRadio(1)
	defer m.Close()
	a := m.Connect(r)
	say := func(queue ...s1ap.Message) {
		for ; len(queue) > 0; queue = queue[1:] {
			pdu := encode(t, queue[0])
			a.Receive(1, pdu)
			r.pdus = append(append(r.pdus, byte(len(pdu)), byte(len(r.inbox))), pdu...)
			for _, m := range r.inbox {
				queue = append(queue, radio.Receive(m).Send...)
			}
			r.inbox = nil
		}
	}
	say(radio.Setup())
	for n := range ues {
		u, starts := ran.NewUE(eps.IMSI(fmt.Sprintf("00101%010d", n)), security.TestSet1()), [numActs + 1]int{len(r.pdus)}
		for act := range end {
			var first s1ap.Message
			radio.NextID = eps.ENBUEID(n)
			switch act {
			case attach:
				_, first = radio.Connect(u, u.Attach(ran.AttachOptions{}))
			case serviceRequest:
				_, first = radio.Connect(u, u.RequestService())
			default:
				first = u.Conn().RequestRelease(s1ap.CauseUserInactivity)
			}
			say(first)
			starts[act+1] = len(r.pdus)
		}
		r.starts = append(r.starts, starts)
	}
	return r.tape
}

func (t *tape) Ask(req hss.Request, done func(hss.Answer)) {
	if _, ok := req.(*hss.AuthenticationInformation); !ok {
		done(hss.Answer{Result: hss.Success, Subscription: t.subscription})
		return
	}
	n, _ := strconv.Atoi(string(req.Subscriber()[5:]))
	v := &t.vectors[n]
	done(hss.Answer{Result: hss.Success, Vector: &hss.Vector{RAND: v.rand, AUTN: v.autn, XRES: v.xres[:], KASME: v.kasme}})
}

func (t *tape) Request(_ eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error)) {
	done(t.gateway[m.Type()], nil)
}

func (t *tape) Serves(eps.Tunnel, eps.TAI) bool { return true }

// withID appends a short PDU whose first IE is the MME UE S1AP ID, with id in its place.
func withID(dst, pdu []byte, id eps.MMEUEID) []byte {
	const lengthAt, ieLengthAt = 3, 10
	size, old := max(1, (bits.Len32(uint32(id))+7)/8), int(pdu[ieLengthAt])
	var value [4]byte
	binary.BigEndian.PutUint32(value[:], uint32(id))
	dst = append(append(dst, pdu[:ieLengthAt]...), byte(1+size), byte(size-1)<<6)
	dst[lengthAt] += byte(1 + size - old)
	return append(append(dst, value[4-size:]...), pdu[ieLengthAt+1+old:]...)
}

// player is an MME with a daemon's default settings, store, log, metrics and
// histories, and with the tape for its peers.
type player struct {
	mme.NopObserver
	*tape
	mme   *mme.MME
	cells [4]cell
	done  [numActs]atomic.Int64
}

type cell struct {
	*mme.Association
	answers chan s1ap.IDs
}

// window is how many UEs are under way at each cell.
const window = 12

func newPlayer(t testing.TB, recorded *tape, stored bool) *player {
	c, err := parser("state: {dir: '" + t.TempDir() + "'}")()
	if err != nil {
		t.Fatal(err)
	}
	log, err := os.Create(t.TempDir() + "/log")
	if err != nil {
		t.Fatal(err)
	}
	d, err := Start(c, Options{Pipe: sctpserver.NewPipe(), LogOutput: log, NoState: !stored})
	if err != nil {
		t.Fatal(err)
	}
	p := &player{tape: recorded}
	p.mme = mme.New(mme.Options{
		Settings: c.MME, HSS: recorded, Gateway: recorded, Store: d.ueStore(), Observer: append(d.observers(), p), Rand: sameIDs(),
	})
	t.Cleanup(func() { p.mme.Close(); _, _ = d.Stop(), log.Close() })
	for i := range p.cells {
		p.cells[i] = cell{p.mme.Connect(silence{}), make(chan s1ap.IDs, 4*window)}
		p.cells[i].Receive(0, encode(t, newRadio(i).Setup()))
	}
	return p
}

func (p *player) Message(s mme.Subject, m mme.Message) {
	if m.Direction == mme.Out && s.IDs.HasMME {
		p.cells[s.ENB.Value].answers <- s.IDs
	}
}

func (p *player) Report(_ mme.Subject, r report.Report) {
	switch {
	case r.Kind == report.Discarded, r.Kind == report.Ended && r.Outcome != report.Success:
		panic(fmt.Sprintf("the recording does not fit: %+v", r))
	case r.Kind != report.Ended:
	case r.Procedure == report.Attach:
		p.done[attach].Add(1)
	case r.Procedure == report.ServiceRequest:
		p.done[serviceRequest].Add(1)
	}
}

// play takes every UE through the acts from first to last, at all cells at once.
func (p *player) play(first, last act) {
	var cells sync.WaitGroup
	for i := range p.cells {
		cells.Go(func() { p.playAt(i, len(p.cells), window, first, last) })
	}
	cells.Wait()
	p.await(first, last)
}

// await returns when the MME has ended what it was played.
func (p *player) await(first, last act) {
	for p.done[first].Load() < int64(len(p.starts)) || last != attach && p.mme.Held().Connections > 0 {
		time.Sleep(100 * time.Microsecond)
	}
}

// playAt plays every nth UE from that of the cell's own number.
func (p *player) playAt(number, nth, window int, first, last act) {
	type progress struct{ at, awaited int }
	c, underWay, buffer := p.cells[number], map[eps.ENBUEID]progress{}, []byte(nil)
	advance := func(ids s1ap.IDs, ue progress) {
		for ue.awaited == 0 && ue.at < p.starts[ids.ENB][last+1] {
			pdu := p.pdus[ue.at+2:][:p.pdus[ue.at]]
			ue = progress{ue.at + 2 + len(pdu), int(p.pdus[ue.at+1])}
			if ids.HasMME {
				buffer = withID(buffer[:0], pdu, ids.MME)
				pdu = buffer
			}
			c.Receive(1, pdu)
		}
		if underWay[ids.ENB] = ue; ue.awaited == 0 {
			delete(underWay, ids.ENB)
		}
	}
	for n := number; n < len(p.starts) || len(underWay) > 0; {
		if n < len(p.starts) && len(underWay) < window {
			advance(s1ap.IDs{ENB: eps.ENBUEID(n)}, progress{at: p.starts[n][first]})
			n += nth
			continue
		}
		ids := <-c.answers
		ue := underWay[ids.ENB]
		ue.awaited--
		advance(ids, ue)
	}
}
