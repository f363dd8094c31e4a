package floor

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/netip"

	"github.com/mmed-project/mmed/internal/rawio"
	"github.com/mmed-project/mmed/internal/sctpserver"
)

// The two sides have an address each, as an MME and its peers do.
var (
	serverAddress = netip.MustParseAddr("127.0.0.9")
	peersAddress  = netip.MustParseAddr("127.0.0.1")
)

var errForeign = errors.New("a message came that is in no script")

// ends is one side's sockets.
type ends struct {
	Setup
	enbs     []sctpserver.Association
	diameter rawio.TCP
	gtp      rawio.UDP
	gtpPeer  netip.AddrPort
}

// play sends the run of messages that begins at t's step and goes one way. It returns
// the step after it. buf is the caller's own.
func (e *ends) play(t tag, toMME bool, buf []byte) (next uint8, err error) {
	for script := e.Scripts[t.script]; err == nil && int(t.step) < len(script) && script[t.step].ToMME == toMME; t.step++ {
		step := script[t.step]
		t.put(buf)
		switch message := buf[:step.Size]; step.Link {
		case HSS:
			if rest := message[e.diameter.TryWrite(message):]; len(rest) > 0 {
				_, err = e.diameter.Write(rest)
			}
		case Gateway:
			if !e.gtp.TryWriteTo(message, e.gtpPeer) {
				_, err = e.gtp.WriteToUDPAddrPort(message, e.gtpPeer)
			}
		default:
			a := e.enbs[(int(t.enb)+int(step.Link))%len(e.enbs)]
			err = a.Send(sctpserver.StreamFor(uint32(t.slot), a.Streams()), message)
		}
	}
	return t.step, err
}

// A source returns a socket's next message, which is valid until the next call.
type source func() ([]byte, error)

// each gives heard the tag of every message, until either fails.
func (e *ends) each(next source, heard func(tag) error) error {
	for {
		message, err := next()
		if err != nil {
			return err
		}
		if size := e.size(message); size == 0 || size != len(message) {
			return errForeign
		}
		if err := heard(readTag(message)); err != nil {
			return err
		}
	}
}

func fromSCTP(a sctpserver.Association) source {
	return func() ([]byte, error) {
		_, message, err := a.Receive()
		return message, err
	}
}

func (e *ends) fromTCP() source {
	r, buf := bufio.NewReaderSize(e.diameter, maxSize), make([]byte, maxSize)
	return func() ([]byte, error) {
		start, err := r.Peek(tagSize)
		if err != nil {
			return nil, err
		}
		n, err := io.ReadFull(r, buf[:e.size(start)])
		return buf[:n], err
	}
}

func (e *ends) fromUDP() source {
	buf := make([]byte, maxSize)
	return func() ([]byte, error) {
		n, _, err := e.gtp.ReadFromUDPAddrPort(buf)
		return buf[:n], err
	}
}

func (e *ends) close() {
	for _, a := range e.enbs {
		a.Abort()
	}
	if e.diameter.TCPConn != nil {
		e.diameter.Close()
	}
	if e.gtp.UDPConn != nil {
		e.gtp.Close()
	}
}

func listenUDP(address netip.Addr) (rawio.UDP, netip.AddrPort, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: address.AsSlice()})
	if err != nil {
		return rawio.UDP{}, netip.AddrPort{}, err
	}
	return rawio.NewUDP(conn), conn.LocalAddr().(*net.UDPAddr).AddrPort(), nil
}

func (e *ends) sources() []source {
	sources := []source{e.fromTCP(), e.fromUDP()}
	for _, a := range e.enbs {
		sources = append(sources, fromSCTP(a))
	}
	return sources
}
