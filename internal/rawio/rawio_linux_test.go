package rawio

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAFullStreamTakesAPartAndThenNothing(t *testing.T) {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	near := NewTCP(must(net.Dial("tcp", l.Addr().String())).(*net.TCPConn))
	far := NewTCP(must(l.Accept()).(*net.TCPConn))
	defer far.Close()
	piece := bytes.Repeat([]byte("0123456"), 100_000)
	var taken []byte
	for n := 1; n > 0; {
		n = near.TryWrite(piece)
		taken = append(taken, piece[:n]...)
	}
	_ = near.SetReadDeadline(time.Now())
	if _, err := near.Read(piece); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("after the deadline: %v", err)
	}
	near.Close()
	if got := must(io.ReadAll(far)); len(got) == 0 || !bytes.Equal(got, taken) {
		t.Errorf("%d bytes came, and %d were taken", len(got), len(taken))
	}
	if n := near.TryWrite(piece); n != 0 {
		t.Errorf("a closed socket took %d bytes", n)
	}
}

func TestADatagramComesWithItsSender(t *testing.T) {
	for network, ip := range map[string]net.IP{"udp4": net.IPv4(127, 0, 0, 1), "udp6": net.IPv6loopback} {
		t.Run(network, func(t *testing.T) {
			conn, err := net.ListenUDP(network, &net.UDPAddr{IP: ip})
			if err != nil {
				t.Skip(err)
			}
			c, self, got := NewUDP(conn), conn.LocalAddr().(*net.UDPAddr).AddrPort(), make([]byte, 16)
			if !c.TryWriteTo([]byte("hello"), self) {
				t.Fatal("nothing was sent")
			}
			if n, from, err := c.ReadFromUDPAddrPort(got); string(got[:n]) != "hello" || from != self || err != nil {
				t.Errorf("got %q from %s, and %v", got[:n], from, err)
			}
			c.Close()
			if _, _, err := c.ReadFromUDPAddrPort(got); !errors.Is(err, net.ErrClosed) || c.TryWriteTo(got, self) {
				t.Errorf("a closed socket sends, or reads with %v", err)
			}
		})
	}
}
