// Package rawio reads and writes sockets in the way that wakes the fewest threads.
// When messages come one at a time, wake-ups cost more than all else.
//
// A sender that must not block tries the socket first, and so seldom needs its
// queue and the goroutine behind that. And since these sockets never block, the
// scheduler is not told of their system calls: it would rouse its monitor for
// each, and might give the goroutine's processor to another thread.
//
// Off Linux, reading is package net's and every try fails.
package rawio

import (
	"net"
	"syscall"
)

// TCP is a connection with a quicker Read.
type TCP struct {
	*net.TCPConn
	raw syscall.RawConn
}

// NewTCP wraps c.
func NewTCP(c *net.TCPConn) TCP {
	raw, _ := c.SyscallConn() // it fails only for a nil connection
	return TCP{c, raw}
}

// UDP is a socket of one address family, with a quicker ReadFromUDPAddrPort.
type UDP struct {
	*net.UDPConn
	raw  syscall.RawConn
	ipv4 bool
}

// NewUDP wraps c.
func NewUDP(c *net.UDPConn) UDP {
	raw, _ := c.SyscallConn() // it fails only for a nil connection
	return UDP{c, raw, c.LocalAddr().(*net.UDPAddr).IP.To4() != nil}
}
