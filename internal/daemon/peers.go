package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/config"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/metrics"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/s11"
	"github.com/mmed-project/mmed/internal/s6a"
)

// The names in a metrics.Peer.
const (
	interfaceS6a = "s6a"
	interfaceS11 = "s11"
	builtIn      = "built-in"
)

func (d *Daemon) openHSS(c *config.Config, state folder) (_ mme.HSS, err error) {
	if c.S6a.Enabled() {
		client := c.S6a.Config
		client.Log = d.log.Named(interfaceS6a)
		client.HeadersOnly = func() bool { return d.tracer.Running() == 0 }
		client.Tap = func(from, to netip.AddrPort, message []byte) {
			d.metrics.S6aMessage(from, to, message)
			d.tracer.S6a(from, to, message)
		}
		if d.s6a, err = s6a.NewClient(client); err != nil {
			return nil, fmt.Errorf("s6a: %w", err)
		}
		d.onStop(d.s6a.Close)
		return d.s6a, nil
	}
	var subscribers lab.Subscribers = c.Subscribers.Table
	if c.Subscribers.Table == nil {
		subscribers = lab.TestNetwork()
		d.log.Info("the built-in HSS knows every IMSI that begins with 00101, with the public keys of TS 35.208 test set 1")
	} else {
		d.log.Info("the built-in HSS has read its subscribers", zap.String("file", c.Subscribers.File), zap.Int("subscribers", len(c.Subscribers.Table)))
	}
	if d.labHSS, err = lab.NewHSS(lab.HSSConfig{Subscribers: subscribers, StateDir: string(state), Log: d.log.Named("hss")}); err != nil {
		return nil, fmt.Errorf("state.dir: %w", err)
	}
	d.onStop(d.labHSS.Close)
	return d.labHSS, nil
}

type gateways interface {
	mme.Gateway
	SetHandler(gtpv2.Handler)
}

func (d *Daemon) openGateways(c *config.Config) (gateways, error) {
	if c.S11.Listens() {
		if err := d.listenS11(c); err != nil {
			return nil, err
		}
	}
	if !c.S11.Enabled() {
		d.log.Info("the built-in gateway signals and carries no user data: UEs attach, and reach no network. For that, set s11.sgw")
		d.labGateway = lab.NewGateway(c.Gateway)
		return d.labGateway, nil
	}
	return d.s11, nil
}

// listenS11 opens the socket that gateways and neighbours share.
func (d *Daemon) listenS11(c *config.Config) (err error) {
	endpoint := c.S11.Endpoint()
	endpoint.RestartCounter, endpoint.Log = d.restartCounter(), d.log.Named(interfaceS11)
	endpoint.OnMessage, endpoint.OnEvent = d.metrics.S11Message, d.metrics.S11Event
	endpoint.Tap, endpoint.Tapping = d.tracer.S11, func() bool { return d.tracer.Running() > 0 }
	if d.s11, err = s11.Listen(endpoint, c.S11.Routes); err != nil {
		return fmt.Errorf("s11.address: %w", err)
	}
	d.onStop(d.s11.Close)
	d.byDNS.Store(len(c.S11.Routes.SGWs) == 0)
	return nil
}

func (d *Daemon) neighbours() mme.Neighbours {
	if d.s11 == nil {
		return nil
	}
	return d.s11
}

// Peers lists the HSSs, the SGWs, the neighbours and Redis. The built-in ones are always up.
func (d *Daemon) Peers() (peers []metrics.Peer) {
	if d.s6a == nil {
		peers = append(peers, metrics.Peer{Interface: interfaceS6a, Name: builtIn, Up: true})
	} else {
		for _, p := range d.s6a.Peers() {
			peers = append(peers, metrics.Peer{Interface: interfaceS6a, Name: p.Name, Up: p.Up})
		}
	}
	if d.labGateway != nil {
		peers = append(peers, metrics.Peer{Interface: interfaceS11, Name: builtIn, Up: true})
	}
	if d.s11 != nil {
		for _, p := range d.s11.Peers() {
			peers = append(peers, metrics.Peer{Interface: p.Kind.Interface(), Name: p.Name, Up: p.Up})
		}
	}
	if d.pool != nil {
		peers = append(peers, metrics.Peer{Interface: interfaceRedis, Name: d.pool.Addr(), Up: d.pool.Up()})
	}
	return peers
}

// Ready returns nil if a UE could attach now, and else each reason why not.
func (d *Daemon) Ready() error {
	var reasons []error
	if !d.listening.Load() {
		reasons = append(reasons, errors.New("S1 is not listening"))
	}
	peers := d.Peers()
	up := func(on string) bool {
		return slices.ContainsFunc(peers, func(p metrics.Peer) bool { return p.Interface == on && p.Up })
	}
	if !up(interfaceS6a) {
		reasons = append(reasons, errors.New("no HSS is up"))
	}
	// An SGW that only DNS names is found by an attach, which must be let in first.
	if !up(interfaceS11) && !d.byDNS.Load() {
		reasons = append(reasons, errors.New("no SGW is up"))
	}
	return errors.Join(reasons...)
}
