package s11

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/rawio"
)

// role is what tells the ends of S11 apart. No lock is held when it is called.
type role interface {
	// accepts reports whether such a message may come unasked.
	accepts(gtpv2.MessageType) bool
	// admits reports whether a sender may make such a request.
	admits(from netip.AddrPort, t gtpv2.MessageType) bool
	serve(*exchange, gtpv2.Packet)
	peerRestarted(netip.Addr)
	restartCounter() uint8
}

// endpoint is the transaction layer (TS 29.274 7.6), the same for every role.
type endpoint struct {
	config   Config
	log      *zap.Logger
	role     role
	sockets  []*socket
	outbox   chan datagram
	queued   atomic.Int32 // datagrams on their way out: each has room in the outbox, and none overtakes them
	stop     chan struct{}
	workers  sync.WaitGroup
	sequence atomic.Uint32

	mu        sync.Mutex
	closed    bool
	peers     map[netip.Addr]*peer
	pending   map[transactionKey]*transaction
	preparing map[preparation]*transaction // those of pending that a cancel may follow
	received  exchanges

	saveCounters func(RestartCounters) // under mu; may be nil
}

type socket struct {
	rawio.UDP
	local, advertised netip.AddrPort
}

type datagram struct {
	to      netip.AddrPort
	payload []byte
}

// socketBuffer rides out the burst that follows the loss of a busy eNB.
const socketBuffer = 4 << 20

var errClosed = fmt.Errorf("%w: S11 is closed", gtpv2.ErrNoGateway)

// listen opens the sockets. Nothing is read until start.
func listen(config Config) (*endpoint, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	e := &endpoint{
		config: config, log: config.Log,
		outbox: make(chan datagram, max(config.MaxOutstanding, 1024)), stop: make(chan struct{}),
		peers: map[netip.Addr]*peer{}, pending: map[transactionKey]*transaction{}, preparing: map[preparation]*transaction{},
		received: exchanges{byKey: map[exchangeKey]*exchange{}},
	}
	// After a restart, peers may still hold answers to the old numbers.
	e.sequence.Store(rand.Uint32())
	for _, address := range config.Addresses {
		network := "udp6"
		if address = unmap(address); address.Addr().Is4() {
			network = "udp4"
		}
		conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(address))
		if err != nil {
			e.closeSockets()
			return nil, fmt.Errorf("S11: %w", err)
		}
		_ = conn.SetReadBuffer(socketBuffer) // a smaller one only means more retransmissions
		local := unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
		e.sockets = append(e.sockets, &socket{rawio.NewUDP(conn), local, netip.AddrPortFrom(config.advertised(local.Addr()), local.Port())})
	}
	return e, nil
}

func (e *endpoint) start(r role) {
	e.role = r
	for _, s := range e.sockets {
		e.workers.Go(func() { e.read(s) })
	}
	e.workers.Go(e.write)
	e.workers.Go(e.watchPeers)
}

// close ends every transaction, sends what is queued and waits for the goroutines.
func (e *endpoint) close() {
	e.mu.Lock()
	wasClosed, pending := e.closed, e.pending
	e.closed, e.pending = true, nil
	e.mu.Unlock()
	if wasClosed {
		return
	}
	for _, t := range pending {
		t.timer.Stop()
		t.done(gtpv2.Packet{}, errClosed)
	}
	for _, s := range e.sockets {
		_ = s.SetWriteDeadline(time.Now().Add(time.Second))
	}
	close(e.stop)
	e.workers.Wait()
}

func (e *endpoint) closeSockets() {
	for _, s := range e.sockets {
		_ = s.Close()
	}
}

// socketFor returns the socket that can reach addr, or nil.
func (e *endpoint) socketFor(addr netip.Addr) *socket {
	for _, s := range e.sockets {
		if addr.IsValid() && sameFamily(s.local.Addr(), addr) {
			return s
		}
	}
	return nil
}

// reachable returns an address of t that this end can send to, or the zero Addr.
func (e *endpoint) reachable(t eps.Tunnel) netip.Addr {
	for _, addr := range [...]netip.Addr{t.IPv4, t.IPv6} {
		if e.socketFor(addr) != nil && !addr.IsUnspecified() && !addr.IsMulticast() {
			return addr.Unmap()
		}
	}
	return netip.Addr{}
}

func (e *endpoint) read(s *socket) {
	buf := make([]byte, math.MaxUint16)
	for {
		n, from, err := s.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			e.log.Warn("S11 could not receive", zap.Error(err))
			continue
		}
		e.config.Tap(unmap(from), s.advertised, buf[:n])
		e.receive(unmap(from), buf[:n])
	}
}

// transmit never blocks. What it drops, retransmission makes good.
func (e *endpoint) transmit(to netip.AddrPort, payload []byte) {
	place := int(e.queued.Add(1))
	if place > cap(e.outbox) {
		e.queued.Add(-1)
		e.config.OnEvent(SendFailed)
		return
	}
	e.config.OnMessage(true, gtpv2.MessageType(payload[1]))
	// Tap may wait for the caller, so it is only for the writer to call.
	if place == 1 && !e.config.Tapping() && e.socketFor(to.Addr()).TryWriteTo(payload, to) {
		e.queued.Add(-1)
		return
	}
	e.outbox <- datagram{to, payload}
}

func (e *endpoint) write() {
	defer e.closeSockets()
	for {
		select {
		case d := <-e.outbox:
			e.writeOne(d)
		case <-e.stop:
			for range len(e.outbox) {
				e.writeOne(<-e.outbox)
			}
			return
		}
	}
}

func (e *endpoint) writeOne(d datagram) {
	defer e.queued.Add(-1)
	s := e.socketFor(d.to.Addr())
	e.config.Tap(s.advertised, d.to, d.payload)
	if _, err := s.WriteToUDPAddrPort(d.payload, d.to); err != nil {
		e.config.OnEvent(SendFailed)
		e.log.Warn("S11 could not send", zap.Stringer("peer", d.to), zap.Error(err))
	}
}

// encode adds the restart counter wherever it fits, so that a peer learns of a
// restart from the first message that it gets.
func (e *endpoint) encode(p gtpv2.Packet) ([]byte, error) {
	p.Recovery = gtpv2.Recovery{Valid: true, Counter: e.role.restartCounter()}
	p.Enterprise = e.config.Enterprise
	b, err := p.Append(make([]byte, 0, 128))
	if err != nil {
		e.log.Error("S11 could not encode a message", zap.Error(err))
	}
	return b, err
}

// sendOnce sends a message that is neither repeated nor remembered.
func (e *endpoint) sendOnce(to netip.AddrPort, p gtpv2.Packet) error {
	b, err := e.encode(p)
	if err == nil {
		e.transmit(to, b)
	}
	return err
}
