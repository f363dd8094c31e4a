// Package s11 carries GTPv2-C between an MME, its gateways and its neighbours (S10,
// S3 and Sv): sockets, transactions, path management and the choice of a peer.
// Client is the MME's end and Server the gateway's.
package s11

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/mmed-project/mmed/internal/gtpv2"
)

// Config describes one end of S11. Only Addresses must be set.
type Config struct {
	// Addresses are where to listen: one of each family at most. The standard
	// port is gtpv2.Port; 0 takes a free one.
	Addresses []netip.AddrPort
	// Advertise replaces the address of its family in the tunnels that peers are given.
	Advertise []netip.Addr
	// RestartCounter must change when, and only when, the MME has lost its UEs:
	// gateways then delete them.
	RestartCounter uint8

	T3           time.Duration // before a request is sent again; 2 s
	N3           int           // how often it is sent again; 3
	EchoInterval time.Duration // 20 s
	// Preparation is the least wait for a neighbour to prepare a handover; 15 s.
	Preparation time.Duration
	// Enterprise owns the Private Extension that carries a cancel container.
	Enterprise gtpv2.EnterpriseID
	// MaxOutstanding bounds the requests that await an answer, in each direction; 65536.
	MaxOutstanding int

	Log *zap.Logger
	// The hooks are called from several goroutines, and must not block or call back.
	OnMessage func(sent bool, t gtpv2.MessageType)
	OnEvent   func(Event)
	Tap       func(from, to netip.AddrPort, payload []byte) // payload has no keys, and is valid during the call
	// Tapping, if set, says whether Tap is wanted just now. Messages leave sooner while it is not.
	Tapping func() bool
}

// Event is something that an operator may want counted. Its value suits a metric's label.
type Event string

// The events.
const (
	Retransmitted  Event = "retransmitted"
	TimedOut       Event = "timed_out"
	Duplicate      Event = "duplicate"      // a peer sent its request again
	Unexpected     Event = "unexpected"     // an answer to nothing, or a message in the wrong direction
	Malformed      Event = "malformed"      // or of an unknown type or version
	UnknownSender  Event = "unknown_sender" // its request was dropped
	TooManyPending Event = "too_many_pending"
	SendFailed     Event = "send_failed" // the queue was full, or the system refused
	PeerRestarted  Event = "peer_restarted"
	LookupFailed   Event = "dns_failed"
)

func (c Config) withDefaults() Config {
	c.T3, c.N3 = cmp.Or(c.T3, 2*time.Second), cmp.Or(c.N3, 3)
	c.EchoInterval = cmp.Or(c.EchoInterval, 20*time.Second)
	c.Preparation = cmp.Or(c.Preparation, 15*time.Second)
	c.MaxOutstanding = cmp.Or(c.MaxOutstanding, 1<<16)
	// A peer that sends nonsense must not fill the log.
	c.Log = cmp.Or(c.Log, zap.NewNop()).WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Second, 10, 0)
	}))
	if c.OnMessage == nil {
		c.OnMessage = func(bool, gtpv2.MessageType) {}
	}
	if c.OnEvent == nil {
		c.OnEvent = func(Event) {}
	}
	if tapped := c.Tap != nil; c.Tapping == nil {
		c.Tapping = func() bool { return tapped }
	}
	if c.Tap == nil {
		c.Tap = func(_, _ netip.AddrPort, _ []byte) {}
	} else {
		tap := c.Tap
		c.Tap = func(from, to netip.AddrPort, payload []byte) { tap(from, to, gtpv2.BlankKeys(payload)) }
	}
	return c
}

// Check reports what is wrong with c, without opening a socket.
func (c Config) Check() error {
	switch {
	case len(c.Addresses) == 0:
		return errors.New("S11 needs an address to listen on")
	case len(c.Addresses) > 2 || len(c.Addresses) == 2 && sameFamily(c.Addresses[0].Addr(), c.Addresses[1].Addr()):
		return errors.New("S11 takes one IPv4 and one IPv6 address at most")
	case c.T3 < 0 || c.N3 < 0 || c.EchoInterval < 0 || c.Preparation < 0 || c.MaxOutstanding < 0:
		return errors.New("S11's timers and limits cannot be negative")
	}
	for _, a := range c.Addresses {
		if own := c.advertised(a.Addr()); !a.IsValid() || own.IsUnspecified() {
			return fmt.Errorf("peers cannot send to %s: give S11 one of this host's addresses, or one to advertise", own)
		}
	}
	return nil
}

func (c Config) advertised(local netip.Addr) netip.Addr {
	for _, a := range c.Advertise {
		if a.IsValid() && sameFamily(a, local) {
			return a.Unmap()
		}
	}
	return local.Unmap()
}

func (c Config) reaches(peer netip.Addr) bool {
	return slices.ContainsFunc(c.Addresses, func(a netip.AddrPort) bool { return sameFamily(a.Addr(), peer) })
}

func (c Config) isOwn(address netip.AddrPort) bool {
	return slices.ContainsFunc(c.Addresses, func(a netip.AddrPort) bool {
		return unmap(a) == address || netip.AddrPortFrom(c.advertised(a.Addr()), a.Port()) == address
	})
}

// patience is how long a request is tried.
func (c Config) patience() time.Duration { return c.T3 * time.Duration(c.N3+1) }

func sameFamily(a, b netip.Addr) bool { return a.Unmap().Is4() == b.Unmap().Is4() }

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
