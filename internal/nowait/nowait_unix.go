//go:build unix

package nowait

import (
	"net/netip"
	"syscall"
)

// Package net's sockets are non-blocking.

func write(fd uintptr, b []byte) int {
	n, _ := syscall.Write(int(fd), b)
	return max(n, 0)
}

func writeTo(fd uintptr, b []byte, to netip.AddrPort) bool {
	if to.Addr().Is4() {
		return syscall.Sendto(int(fd), b, 0, &syscall.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}) == nil
	}
	return syscall.Sendto(int(fd), b, 0, &syscall.SockaddrInet6{Addr: to.Addr().As16(), Port: int(to.Port())}) == nil
}
