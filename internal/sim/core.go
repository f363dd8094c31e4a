package sim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/s11"
	"github.com/mmed-project/mmed/internal/s6a"
)

// CoreConfig says which of an MME's core peers to play. One with no address is left out.
type CoreConfig struct {
	HSS, Gateway netip.AddrPort
	// Neighbour is where to play an MME, an SGSN and an MSC, for the MME whose S11 is at S11.
	Neighbour, S11 netip.AddrPort
	Host, Realm    string // the HSS's Diameter identity
	HSSRate        int    // the most answers a second; zero is no limit
	Subscribers    lab.Subscribers
	// TapS6a and TapS11, if set, see each message of the HSS and of the gateway, without
	// its keys. They are called from any goroutine, and must not block.
	TapS6a, TapS11 Tap
}

// Tap is shown a message on its way to or from the MME.
type Tap func(toMME bool, message []byte)

func (t Tap) at(peer netip.AddrPort) func(from, to netip.AddrPort, message []byte) {
	if t == nil {
		return nil
	}
	return func(from, _ netip.AddrPort, message []byte) { t(from == peer, message) }
}

// Core is the built-in HSS and gateway on real sockets: Diameter over TCP, and GTPv2-C.
type Core struct {
	Gateway                             *lab.Gateway   // nil if it is not served
	Neighbour                           *lab.Neighbour // likewise
	HSSAddr, GatewayAddr, NeighbourAddr netip.AddrPort

	hss     *s6a.HSSServer
	closers []func() error
}

// ServeCore serves until Close.
func ServeCore(cfg CoreConfig) (*Core, error) {
	c := &Core{}
	if cfg.HSS.IsValid() {
		if err := c.serveHSS(cfg); err != nil {
			return nil, errors.Join(fmt.Errorf("cannot serve the HSS at %s: %w", cfg.HSS, err), c.Close())
		}
	}
	if cfg.Gateway.IsValid() {
		// The MME may still hold tunnels of an earlier run, which must name no UE of this one.
		c.Gateway = lab.NewGateway(lab.GatewayConfig{Address: cfg.Gateway.Addr(), FirstTEID: eps.TEID(1 + rand.Uint32N(1<<30))})
		server, err := s11.Config{Addresses: []netip.AddrPort{cfg.Gateway}, Tap: cfg.TapS11.at(cfg.Gateway)}.ServeGateway(c.Gateway)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("cannot serve the gateway at %s: %w", cfg.Gateway, err), c.Close())
		}
		c.GatewayAddr, c.closers = server.Addr(), append(c.closers, server.Close)
	}
	if cfg.Neighbour.IsValid() {
		if err := c.serveNeighbour(cfg.Neighbour, cfg.S11); err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

func (c *Core) serveHSS(cfg CoreConfig) error {
	backend, err := lab.NewHSS(lab.HSSConfig{Subscribers: cfg.Subscribers})
	if err != nil {
		return err
	}
	c.closers = append(c.closers, backend.Close)
	node := s6a.Node{Host: cfg.Host, Realm: cfg.Realm, Listen: []s6a.Endpoint{{Address: cfg.HSS.String()}}, Tap: cfg.TapS6a.at(cfg.HSS)}
	if c.hss, err = s6a.ServeHSS(s6a.HSSConfig{Node: node, Rate: cfg.HSSRate}, backend); err != nil {
		return err
	}
	c.HSSAddr, c.closers = c.hss.Addrs()[0], append(c.closers, c.hss.Close)
	return nil
}

// AwaitMME returns once an MME has connected to the HSS, or at once if no HSS is served.
func (c *Core) AwaitMME(ctx context.Context, limit time.Duration) error {
	if c.hss == nil {
		return nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("no MME has connected to the HSS at %s within %s", c.HSSAddr, limit))
	defer cancel()
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for !slices.ContainsFunc(c.hss.Peers(), func(p s6a.PeerStatus) bool { return p.Up }) {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	// An MME that has lost this peer before trusts it only after three watchdogs (RFC 3539 3.4.1).
	time.Sleep(500 * time.Millisecond)
	return nil
}

// Close stops serving.
func (c *Core) Close() (err error) {
	for _, stop := range slices.Backward(c.closers) {
		err = errors.Join(err, stop())
	}
	return err
}
