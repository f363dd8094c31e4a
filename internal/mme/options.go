package mme

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/pool"
)

// Options are what an MME is made of.
type Options struct {
	Settings   Settings
	HSS        HSS
	Gateway    Gateway
	Store      Store        // nil: UEs are forgotten at the end
	Pool       *pool.Member // in place of Store
	Neighbours Neighbours   // nil: none
	Observer   Observer     // nil: none
	Clock      Clock        // nil: the system's
	Rand       rand.Source  // for ids and back-off times; nil: one that cannot be predicted
}

// HSS is the subscribers' home. Ask does not block, and calls done once: from
// any goroutine, or before it returns.
type HSS interface {
	Ask(req hss.Request, done func(hss.Answer))
}

// Gateway is the serving gateways. Request calls done as HSS.Ask does.
type Gateway interface {
	Request(sgw eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error))
	Serves(sgw eps.Tunnel, area eps.TAI) bool
}

// Neighbours is the other MMEs, the SGSNs and the MSCs. Request is a Gateway's,
// and the zero peer is chosen by the message.
type Neighbours interface {
	Request(peer eps.Tunnel, m gtpv2.Message, done func(gtpv2.Message, error))
}

// Transport is an SCTP association. No method blocks or calls the MME.
type Transport interface {
	// Send copies pdu. After an error the association is lost, and its reader says so.
	Send(stream uint16, pdu []byte) error
	Streams() uint16
	LocalAddr() netip.AddrPort
	RemoteAddr() netip.AddrPort
	Abort()
}

// Clock tells the time and runs timers, as package time does. It never calls f
// from within AfterFunc or Reset.
type Clock interface {
	Now() time.Time
	AfterFunc(d time.Duration, f func()) Timer
}

// Timer is what the MME needs of a time.Timer.
type Timer interface {
	Reset(time.Duration) bool
	Stop() bool
}
