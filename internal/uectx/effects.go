package uectx

import (
	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// Directory is what a UE needs from the rest of the MME in the middle of a
// step. No method blocks or does I/O.
type Directory interface {
	Settings() *Settings
	// NewMTMSI and NewTEID return an unused id that leads to this context. An
	// M-TMSI does so until it is freed, and both until the context is gone.
	NewMTMSI() eps.MTMSI
	FreeMTMSI(eps.MTMSI)
	NewTEID() eps.TEID
	// Connect opens an S1 connection for this context, if the eNB is set up.
	Connect(eps.ENBID) (Link, bool)
	// Serves is false if the UE must leave that gateway to be served in the area.
	Serves(sgw eps.Tunnel, area eps.TAI) bool
}

// Effects is what must happen after a step, in the order of the fields.
type Effects struct {
	Moved          *Move
	GatewayReplies []GatewayReply
	Gateway        []GatewayCall
	HSSReplies     []HSSReply
	HSS            []HSSCall
	S1             []Send
	Pagings        []Paging
	Closed         []eps.MMEUEID // connections whose ids are free again
	Reports        report.List
	Handoff        *Handoff

	// Claim makes this the context of its IMSI. Its predecessor, if there is
	// one, gets Superseded; once that has Vacated, this context gets Claimed.
	Claim bool
	// Vacated says, once, that the context has given up its IMSI and holds
	// nothing at a gateway. It comes no later than Gone.
	Vacated bool
	// Gone says, once, that nothing is left. Events that were already on their
	// way must still be stepped, so that each request gets its answer.
	Gone bool

	plain []byte // room to encode a NAS message in
}

// Reset empties e and keeps its memory.
func (e *Effects) Reset() {
	*e = Effects{
		GatewayReplies: emptied(e.GatewayReplies),
		Gateway:        emptied(e.Gateway),
		HSSReplies:     emptied(e.HSSReplies),
		HSS:            emptied(e.HSS),
		S1:             emptied(e.S1),
		Pagings:        emptied(e.Pagings),
		Closed:         e.Closed[:0],
		Reports:        e.Reports[:0],
		plain:          e.plain,
	}
}

func emptied[T any](s []T) []T {
	clear(s)
	return s[:0]
}

// Send is a message for an S1 connection.
type Send struct {
	Conn    eps.MMEUEID
	Message s1ap.Message
}

// Move is a path switch: Conn keeps its id and takes the eNB, the eNB's id and
// the stream of To, whose id is free again. If To has been lost meanwhile, so is Conn.
type Move struct{ Conn, To eps.MMEUEID }

// Paging is for the eNBs that serve one of Areas. If some of those are among
// Recommended, it is for them alone.
type Paging struct {
	Message     *s1ap.Paging
	Areas       []eps.TAI
	Recommended []eps.ENBID
}

// Handoff gives a connection to another context, which gets Event. That is the
// context of IMSI, or a new one if IMSI is empty or has none.
type Handoff struct {
	Conn  eps.MMEUEID
	IMSI  eps.IMSI
	Event Event
}

// CallID pairs a request with its answer. Zero wants no answer.
type CallID uint32

// GatewayCall is a request to a gateway. The zero SGW asks for one to be chosen.
type GatewayCall struct {
	Call    CallID
	SGW     eps.Tunnel
	Message gtpv2.Message
}

// GatewayReply answers a GatewayRequest: call Reply with the other two.
type GatewayReply struct {
	Reply   func(eps.TEID, gtpv2.Message)
	TEID    eps.TEID
	Message gtpv2.Message
}

// HSSCall is a request to the HSS.
type HSSCall struct {
	Call    CallID
	Request hss.Request
}

// HSSReply answers an HSSOrder: call Reply with Result.
type HSSReply struct {
	Reply  func(hss.Result)
	Result hss.Result
}
