//go:build unix

package nowait

import (
	"bytes"
	"io"
	"net"
	"testing"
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
	near := must(net.Dial("tcp", l.Addr().String())).(*net.TCPConn)
	far := must(l.Accept())
	defer far.Close()
	raw, piece := must(near.SyscallConn()), bytes.Repeat([]byte("0123456"), 100_000)
	var taken []byte
	for n := 1; n > 0; {
		n = Write(raw, piece)
		taken = append(taken, piece[:n]...)
	}
	near.Close()
	if got := must(io.ReadAll(far)); len(got) == 0 || !bytes.Equal(got, taken) {
		t.Errorf("%d bytes came, and %d were taken", len(got), len(taken))
	}
	if n := Write(raw, piece); n != 0 {
		t.Errorf("a closed socket took %d bytes", n)
	}
}

func TestADatagramIsSentWhileTheSocketIsOpen(t *testing.T) {
	c := must(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	raw, self, got := must(c.SyscallConn()), c.LocalAddr().(*net.UDPAddr).AddrPort(), make([]byte, 16)
	if !WriteTo(raw, []byte("hello"), self) || string(got[:must(c.Read(got))]) != "hello" {
		t.Errorf("got %q", got)
	}
	if c.Close(); WriteTo(raw, []byte("hello"), self) {
		t.Error("a closed socket has sent")
	}
}
