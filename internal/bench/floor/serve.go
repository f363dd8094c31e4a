package floor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"

	"github.com/mmed-project/mmed/internal/rawio"
	"github.com/mmed-project/mmed/internal/sctpserver"
)

// invitation is what Peers tell the floor, and reply its answer.
type (
	invitation struct {
		Setup
		HSS, Gateway netip.AddrPort
	}
	reply struct{ S1, S11 netip.AddrPort }
)

// Serve is the floor itself. It learns the scripts from in, tells out where it
// listens, and serves until in ends. pipe, if set, replaces the host's SCTP.
func Serve(ctx context.Context, in io.Reader, out io.Writer, pipe *sctpserver.Pipe) error {
	var v invitation
	if err := json.NewDecoder(in).Decode(&v); err != nil {
		return fmt.Errorf("cannot read the scripts: %w", err)
	}
	if err := v.check(); err != nil {
		return err
	}
	var readers sync.WaitGroup
	defer readers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		_, _ = io.Copy(io.Discard, in)
		stop()
	}()
	e := &ends{Setup: v.Setup, gtpPeer: v.Gateway}
	defer e.close()
	l, err := sctpserver.Listen(sctpserver.Config{Stack: v.Stack, Pipe: pipe, Addresses: []netip.Addr{serverAddress}})
	if err != nil {
		return err
	}
	defer l.Close()
	context.AfterFunc(ctx, func() { l.Close() })
	if err := e.open(ctx, l, v.HSS, out); err != nil {
		return err
	}
	failed := make(chan error, len(e.enbs)+2)
	for _, next := range e.sources() {
		readers.Go(func() { failed <- e.answer(next) })
	}
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	return err
}

// open accepts the eNBs in their order: each dials only once the one before has been greeted.
func (e *ends) open(ctx context.Context, l *sctpserver.Listener, hss netip.AddrPort, out io.Writer) (err error) {
	r := reply{S1: l.Addr()}
	if e.gtp, r.S11, err = listenUDP(serverAddress); err != nil {
		return err
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", hss.String())
	if err != nil {
		return err
	}
	e.diameter = rawio.NewTCP(conn.(*net.TCPConn))
	if err := json.NewEncoder(out).Encode(r); err != nil {
		return err
	}
	for range e.ENBs {
		a, err := l.Accept()
		if err != nil {
			return err
		}
		e.enbs = append(e.enbs, a)
		if err := a.Send(0, []byte("hello")); err != nil {
			return err
		}
	}
	return nil
}

// answer is all that the floor does: for each message, it sends those that follow it in the script.
func (e *ends) answer(next source) error {
	buf := e.buffer()
	return e.each(next, func(t tag) error {
		t.step++
		_, err := e.play(t, false, buf)
		return err
	})
}
