// Package mme joins the rules to the world. It finds the context that an event
// is for, steps it, and carries out the effects.
//
// It has no socket, clock or goroutine of its own (but see Serve), so a test can
// drive it from one goroutine, and gets the same messages every time.
//
// Each UE's context has a mailbox. Whoever posts to a context that is not
// running empties the mailbox, with no lock held. So a context is stepped by one
// goroutine at a time, and an effect may lead straight to another event.
//
// Each association has a lock, which guards its eNB and its S1 connections. It
// is taken before any other lock, and never together with another association's.
// What is posted under it is run once it has been let go.
package mme

import (
	cryptorand "crypto/rand"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmed-project/mmed/internal/enb"
	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/pool"
	"github.com/mmed-project/mmed/internal/uectx"
)

// MME is a mobility management entity. Its methods are safe from any goroutine.
type MME struct {
	config     atomic.Pointer[config]
	hss        HSS
	gateway    Gateway
	neighbours Neighbours
	store      Store
	observer   Observer
	clock      Clock
	random     *rand.Rand
	timers     atomic.Int64
	rules      rules

	enbs    registry
	census  census
	gate    gate
	offload offload

	resumption offload // of restored UEs

	pool        *pool.Member
	decoder     uectx.Decoder // of its records
	inheritance offload       // of the UEs that were restored from it
	guests      index[guestKey, ueContext]
	departure   departure

	lastID      atomic.Uint32
	connections index[eps.MMEUEID, connection]
	mtmsis      index[eps.MTMSI, ueContext]
	teids       index[eps.TEID, ueContext]
	imsis       index[imsiKey, ueContext]
}

// New returns an MME with no eNB and no UE.
func New(o Options) *MME {
	if o.Observer == nil {
		o.Observer = NopObserver{}
	}
	if o.Neighbours == nil {
		o.Neighbours = noNeighbours{}
	}
	if o.Clock == nil {
		o.Clock = newSystemClock(time.Minute)
	}
	if o.Rand == nil {
		var seed [32]byte
		_, _ = cryptorand.Read(seed[:]) // it cannot fail
		o.Rand = rand.NewChaCha8(seed)
	}
	m := &MME{
		hss: o.HSS, gateway: o.Gateway, neighbours: o.Neighbours, store: o.Store, observer: o.Observer, clock: o.Clock,
		random: rand.New(&lockedSource{source: o.Rand}),
		rules:  ueRules,
	}
	m.gate.m, m.offload.m, m.resumption.m = m, m, m
	m.offload.event, m.resumption.event = uectx.Release{Reason: uectx.Offload}, uectx.Tick{}
	m.pool, m.inheritance.m, m.inheritance.event = o.Pool, m, uectx.Inherited{}
	m.config.Store(newConfig(o.Settings))
	return m
}

// Settings are those in force.
func (m *MME) Settings() Settings { return m.config.Load().Settings }

// Reload puts s in force. eNBs are told of a new name or capacity, and those
// that are no longer allowed lose their associations. Waits under way keep their
// lengths, and open connections their options.
func (m *MME) Reload(s Settings) {
	m.config.Store(newConfig(s))
	for _, a := range m.enbs.associations() {
		a.do(func() { a.step(enb.Reconfigured{}, nil) })
	}
}

// Close aborts every association, stops every timer and forgets every UE.
// Sessions stay at the gateways, and records in the store.
func (m *MME) Close() {
	m.offload.start(nil, 0)
	m.resumption.start(nil, 0)
	m.inheritance.start(nil, 0)
	for _, a := range m.enbs.close() {
		a.abort("the MME is stopping")
	}
	for _, c := range m.census.snapshot() {
		if c.seize() { // with no need to wake it
			c.retire()
			c.drain(true)
		} else {
			c.post(mail{visit: c.retire})
		}
	}
}

// Held counts what the MME holds.
func (m *MME) Held() Held {
	h := Held{
		IMSIs: m.imsis.len(), MTMSIs: m.mtmsis.len(), TEIDs: m.teids.len(),
		Connections: m.connections.len(),
		Timers:      int(m.timers.Load()),
	}
	h.ENBs, h.Areas = m.enbs.count()
	h.Contexts, h.Unauthenticated = m.census.count()
	h.Admitted, h.Queued = m.gate.count()
	for _, a := range m.enbs.associations() {
		a.do(func() {
			h.Associations++
			h.ENBUEIDs += len(a.byENB)
			h.FormerConnections += len(a.former)
		})
	}
	return h
}

// panicked reports the value of a recovered panic. Called from the deferred
// function, it finds the stack of the panic.
func (m *MME) panicked(s Subject, value any) {
	m.observer.Fault(s, fmt.Errorf("panic: %v", value), debug.Stack())
}

// hasRoom shares a limit among eNBs: one may take no more than it leaves free.
// So however many flood, there is room for one that holds nothing.
func hasRoom(own, total, limit int) bool { return own < limit-total }

type lockedSource struct {
	mu     sync.Mutex
	source rand.Source
}

func (s *lockedSource) Uint64() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.source.Uint64()
}
