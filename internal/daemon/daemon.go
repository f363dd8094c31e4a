// Package daemon joins the MME to its sockets, peers, metrics and log. Run is
// the process; Start is the same daemon for a demo or a test to hold.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/config"
	"github.com/mmed-project/mmed/internal/history"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/metrics"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/pool"
	"github.com/mmed-project/mmed/internal/s11"
	"github.com/mmed-project/mmed/internal/s6a"
	"github.com/mmed-project/mmed/internal/sctpserver"
	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/trace"
)

// Options are what a configuration file cannot say. The zero value is a daemon that logs nothing.
type Options struct {
	Version   string
	LogOutput io.Writer   // gets the log that the configuration describes
	Log       *zap.Logger // in place of LogOutput and of the configuration's log section

	Pipe      *sctpserver.Pipe    // S1 runs over it, in place of the host's network
	Tap       func(packet []byte) // sees S1's IP packets, on the user-space stack
	NoState   bool                // nothing is kept on disk
	NoHTTP    bool
	Observers []mme.Observer // beside the metrics and the log

	inherited inheritance
}

// Daemon is a running MME.
type Daemon struct {
	options Options
	log     *zap.Logger
	level   zap.AtomicLevel
	metrics *metrics.Metrics
	mme     *mme.MME
	store   *store.Disk  // nil if no state is kept
	pool    *pool.Member // in its place
	s1      *sctpserver.Listener
	http    net.Addr
	history *history.History
	tracer  trace.Tracer

	// Of each pair, one is nil, but that neighbours need s11 beside the built-in gateway.
	labHSS     *lab.HSS
	s6a        *s6a.Client
	labGateway *lab.Gateway
	s11        *s11.Client

	listening atomic.Bool
	byDNS     atomic.Bool // no SGW is configured
	failed    chan error  // a server has ended unasked

	mu      sync.Mutex // orders Reload and Stop
	config  *config.Config
	closers []func() error // run last to first
}

// Start returns once S1 and HTTP listen. It does not wait for the HSS or the
// gateways. The caller must Stop the daemon, and must not change c.
func Start(c *config.Config, o Options) (*Daemon, error) {
	d := &Daemon{options: o, config: c, metrics: metrics.New(o.Version), failed: make(chan error, 1)}
	d.openLog(c.Log)
	if err := d.start(c); err != nil {
		return nil, errors.Join(err, d.Stop())
	}
	return d, nil
}

func (d *Daemon) start(c *config.Config) error {
	d.warn(c.Warnings)
	// The sockets come first, so that a second daemon, which cannot have them, leaves the state alone.
	if err := d.listenS1(c); err != nil {
		return err
	}
	web, err := d.listenHTTP(&c.HTTP)
	if err != nil {
		return err
	}
	if err := d.openPool(c); err != nil {
		return err
	}
	state, err := d.openState(c.StateDir)
	if err != nil {
		return err
	}
	subscribers, err := d.openHSS(c, state)
	if err != nil {
		return err
	}
	gateways, err := d.openGateways(c)
	if err != nil {
		return err
	}
	d.mme = mme.New(mme.Options{
		Settings: c.MME, HSS: subscribers, Gateway: gateways, Store: d.ueStore(), Pool: d.pool, Neighbours: d.neighbours(),
		Observer: d.observers(),
	})
	resume, err := d.restore()
	if err != nil {
		return err
	}
	adopted := d.adopt()
	gateways.SetHandler(d.mme)
	if d.s11 != nil {
		d.s11.SetHandler(d.mme)
	}
	if d.s6a != nil {
		d.s6a.SetHandler(d.mme)
	}
	resume()
	d.metrics.WatchPeers(d.Peers)
	if web != nil {
		d.serveHTTP(web, &c.HTTP)
	}
	d.serveS1(adopted)
	d.log.Info("mmed is running", zap.String("version", d.options.Version), zap.String("name", c.MME.Name),
		zap.Stringers("plmns", c.MME.PLMNs), zap.Stringer("s1", d.S1Addr()), zap.String("sctp", string(d.s1.Stack())))
	return nil
}

func (d *Daemon) warn(warnings config.Problems) {
	for _, w := range warnings {
		d.log.Warn("check the configuration", zap.Stringer("why", w))
	}
}

func (d *Daemon) listenS1(c *config.Config) (err error) {
	if err := c.CheckTestNetwork(); err != nil && d.options.Pipe == nil {
		return fmt.Errorf("s1ap.addresses: %w", err)
	}
	s1 := c.S1AP
	s1.Pipe, s1.Tap = d.options.Pipe, d.options.Tap
	s1.OnLimit = func(name string) {
		d.metrics.SCTPLimit(name)
		d.log.Warn(limitHit, zap.String("limit", name))
	}
	switch d.s1, err = d.inheritOrListen(c, s1); {
	case errors.Is(err, sctpserver.ErrUnavailable):
		return fmt.Errorf("s1ap.stack: %w", err)
	case err != nil:
		return fmt.Errorf("s1ap.addresses: %w", err)
	}
	d.onStop(d.s1.Close)
	if s1.Stack == sctpserver.Auto && s1.Pipe == nil && d.s1.Stack() == sctpserver.Userspace {
		d.log.Warn("this kernel has no SCTP, so S1 runs on the user-space stack: it is slower, and keeps to one path to each eNB. " +
			"For the kernel's, run `modprobe sctp` and then restart mmed")
	}
	return nil
}

func (d *Daemon) serveS1(adopted []*mme.Association) {
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	d.listening.Store(true)
	serving.Go(func() {
		err := d.mme.Serve(ctx, d.s1, adopted...)
		d.listening.Store(false)
		d.fail(err)
	})
	d.onStop(func() error {
		d.listening.Store(false)
		if d.store != nil { // first, so that no UE loses a bearer to the end of its association
			d.store.Stop()
		}
		if d.pool != nil {
			d.pool.Stop()
		}
		cancel()
		serving.Wait()
		d.mme.Close()
		return nil
	})
}

func (d *Daemon) fail(err error) {
	if err != nil {
		select {
		case d.failed <- err:
		default:
		}
	}
}

func (d *Daemon) onStop(f func() error) { d.closers = append(d.closers, f) }

// Stop shuts the associations down, takes leave of the peers and saves the
// state. A second call does nothing.
func (d *Daemon) Stop() (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, stop := range slices.Backward(d.closers) {
		if e := stop(); !errors.Is(e, net.ErrClosed) {
			err = errors.Join(err, e)
		}
	}
	d.closers = nil
	return err
}

// S1Addr is the first address on which eNBs connect, with the port that was bound.
func (d *Daemon) S1Addr() netip.AddrPort { return d.s1.Addr() }

// HTTPAddr is where HTTP is served, or nil.
func (d *Daemon) HTTPAddr() net.Addr { return d.http }

// MME is the daemon's MME.
func (d *Daemon) MME() *mme.MME { return d.mme }

// Gatherer has the daemon's metrics.
func (d *Daemon) Gatherer() prometheus.Gatherer { return d.metrics.Registry() }

// Gateway is the built-in gateway, or nil if S11 is in use.
func (d *Daemon) Gateway() *lab.Gateway { return d.labGateway }

// HSS is the built-in HSS, or nil if S6a is in use.
func (d *Daemon) HSS() *lab.HSS { return d.labHSS }
