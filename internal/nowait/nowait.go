// Package nowait writes to a socket only what it takes at once. A sender that
// must not block tries it first, and so seldom needs its queue: waking the
// goroutine behind that costs more than the write.
package nowait

import (
	"net/netip"
	"syscall"
)

// Write returns how much of b a stream has taken. It leaves errors for the next ordinary write to find.
func Write(c syscall.RawConn, b []byte) (n int) {
	_ = c.Control(func(fd uintptr) { n = write(fd, b) })
	return n
}

// WriteTo reports whether the datagram has been sent. An address with a zone never is.
func WriteTo(c syscall.RawConn, b []byte, to netip.AddrPort) (sent bool) {
	_ = c.Control(func(fd uintptr) { sent = to.Addr().Zone() == "" && writeTo(fd, b, to) })
	return sent
}
