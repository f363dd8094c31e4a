package floor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mmed-project/mmed/internal/rawio"
	"github.com/mmed-project/mmed/internal/sctpserver"
)

// Window bounds the procedures under way, so that UDP need not be retransmitted.
const Window = 64

// Peers are the eNBs, the HSS and the gateway of a floor.
type Peers struct {
	ends
	timeout time.Duration
	heard   chan tag
	lost    chan error
	closed  chan struct{}
	readers sync.WaitGroup
}

// Join invites the floor that reads to and writes from, and connects to it. It
// waits that long for each answer, here and in Play.
func Join(ctx context.Context, setup Setup, to io.Writer, from io.Reader, timeout time.Duration) (*Peers, error) {
	if err := setup.check(); err != nil {
		return nil, err
	}
	p := &Peers{ends: ends{Setup: setup}, timeout: timeout, heard: make(chan tag, Window), lost: make(chan error, setup.ENBs+2), closed: make(chan struct{})}
	s1, err := p.invite(to, from)
	for i := 0; i < p.ENBs && err == nil; i++ {
		err = p.dial(ctx, s1)
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("cannot reach the floor: %w", err)
	}
	for _, next := range p.sources() {
		p.readers.Go(func() { p.lost <- p.each(next, p.hear) })
	}
	return p, nil
}

func (p *Peers) invite(to io.Writer, from io.Reader) (s1 netip.AddrPort, err error) {
	hss, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: peersAddress.AsSlice()})
	if err != nil {
		return s1, err
	}
	defer hss.Close()
	v := invitation{Setup: p.Setup, HSS: hss.Addr().(*net.TCPAddr).AddrPort()}
	if p.gtp, v.Gateway, err = listenUDP(peersAddress); err != nil {
		return s1, err
	}
	if err := json.NewEncoder(to).Encode(v); err != nil {
		return s1, err
	}
	var r reply
	if err := json.NewDecoder(from).Decode(&r); err != nil {
		return s1, err
	}
	p.gtpPeer = r.S11
	conn, err := hss.AcceptTCP() // The floor has dialled before it replies.
	if err == nil {
		p.diameter = rawio.NewTCP(conn)
	}
	return r.S1, err
}

func (p *Peers) dial(ctx context.Context, s1 netip.AddrPort) error {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	a, err := sctpserver.Dial(ctx, sctpserver.Config{Stack: p.Stack, Pipe: p.Pipe, Addresses: []netip.Addr{peersAddress}}, s1)
	if err != nil {
		return err
	}
	p.enbs = append(p.enbs, a)
	defer context.AfterFunc(ctx, a.Abort)()
	_, _, err = a.Receive() // the greeting
	return err
}

func (p *Peers) hear(t tag) error {
	select {
	case p.heard <- t:
		return nil
	case <-p.closed:
		return net.ErrClosed
	}
}

// Close ends the connections.
func (p *Peers) Close() {
	close(p.closed)
	p.close()
	p.readers.Wait()
}

// Play goes through a script count times. It begins rate a second, or with zero all it can.
func (p *Peers) Play(ctx context.Context, script, count int, rate float64) error {
	g := game{Peers: p, buf: p.buffer()}
	for slot := range uint16(Window) {
		g.free = append(g.free, slot)
	}
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for begun, start := 0, time.Now(); begun < count || len(g.free) < Window; {
		wait, begins := p.timeout, begun < count && len(g.free) > 0
		if begins && rate == 0 {
			wait = 0
		} else if begins {
			wait = time.Duration(float64(begun)/rate*float64(time.Second)) - time.Since(start)
		}
		alarm.Reset(wait)
		var err error
		select {
		case t := <-p.heard:
			err = g.receive(t)
		case <-alarm.C:
			if !begins {
				return fmt.Errorf("the floor has not answered within %s", p.timeout)
			}
			err = g.begin(tag{script: uint8(script), enb: uint32(begun % p.ENBs)})
			begun++
		case err = <-p.lost:
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// game is the procedures that are under way, each in a slot.
type game struct {
	*Peers
	buf  []byte
	free []uint16
	next [Window]uint8 // step
}

func (g *game) begin(t tag) error {
	t.slot, g.free = g.free[0], g.free[1:]
	return g.proceed(t)
}

// receive counts the floor's message. Those of one run may come in any order.
func (g *game) receive(t tag) error {
	if t.slot >= Window {
		return errForeign
	}
	t.step = g.next[t.slot] + 1
	return g.proceed(t)
}

// proceed sends what is the peers' to send at t's step, if anything.
func (g *game) proceed(t tag) (err error) {
	if g.next[t.slot], err = g.play(t, true, g.buf); int(g.next[t.slot]) == len(g.Scripts[t.script]) {
		g.free = append(g.free, t.slot)
	}
	return err
}
