package rawio

import (
	"encoding/binary"
	"io"
	"net/netip"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Recvmsg is that of a non-blocking socket, for a caller who has no use for the sender's address.
func Recvmsg(fd int, b, oob []byte) (n, flags int, err error) {
	return transfer(unix.SYS_RECVMSG, fd, b, oob, nil, 0)
}

// Sendmsg is that of a non-blocking socket that is connected. It raises no SIGPIPE.
func Sendmsg(fd int, b, oob []byte) (n int, err error) {
	n, _, err = transfer(unix.SYS_SENDMSG, fd, b, oob, nil, unix.MSG_NOSIGNAL)
	return n, err
}

// The scheduler does hear of one call in so many. Its monitor must not sleep
// through a flood on one socket, for it is what makes the others get their turn.
const announceEvery = 128

var calls atomic.Uint32

func transfer(trap uintptr, fd int, b, oob, address []byte, flags int) (n, resultFlags int, err error) {
	data := unix.Iovec{Base: unsafe.SliceData(b)}
	data.SetLen(len(b))
	m := unix.Msghdr{Name: unsafe.SliceData(address), Namelen: uint32(len(address)), Iov: &data, Iovlen: 1, Control: unsafe.SliceData(oob)}
	m.SetControllen(len(oob))
	var r uintptr
	var errno unix.Errno
	if calls.Add(1)%announceEvery == 0 {
		r, _, errno = unix.Syscall(trap, uintptr(fd), uintptr(unsafe.Pointer(&m)), uintptr(flags))
	} else {
		r, _, errno = unix.RawSyscall(trap, uintptr(fd), uintptr(unsafe.Pointer(&m)), uintptr(flags))
	}
	if errno != 0 {
		return 0, 0, errno
	}
	return int(r), int(m.Flags), nil
}

// receive waits for the socket in Go's poller, and so obeys deadlines and Close.
func receive(wait func(func(uintptr) bool) error, b, address []byte) (int, error) {
	var r struct {
		n   int
		err error
	}
	if err := wait(func(fd uintptr) bool {
		r.n, _, r.err = transfer(unix.SYS_RECVMSG, int(fd), b, nil, address, 0)
		return r.err != unix.EAGAIN //nolint:errorlint // A bare errno, on the hot path.
	}); err != nil {
		return 0, err
	}
	return r.n, os.NewSyscallError("read", r.err)
}

func (c TCP) Read(b []byte) (int, error) {
	n, err := receive(c.raw.Read, b, nil)
	if n == 0 && err == nil && len(b) > 0 {
		err = io.EOF
	}
	return n, err
}

// TryWrite returns how much of b was taken at once. It leaves a failure for Write to find.
func (c TCP) TryWrite(b []byte) (n int) {
	_ = c.raw.Control(func(fd uintptr) { n, _ = Sendmsg(int(fd), b, nil) })
	return n
}

// The layout of struct sockaddr_in and sockaddr_in6.
const (
	portAt = 2
	ipv4At = 4
	ipv6At = 8
)

// ReadFromUDPAddrPort leaves IPv6 to package net, which knows the names of zones.
func (c UDP) ReadFromUDPAddrPort(b []byte) (int, netip.AddrPort, error) {
	if !c.ipv4 {
		return c.UDPConn.ReadFromUDPAddrPort(b)
	}
	var from [unix.SizeofSockaddrInet4]byte
	n, err := receive(c.raw.Read, b, from[:])
	return n, netip.AddrPortFrom(netip.AddrFrom4([4]byte(from[ipv4At:])), binary.BigEndian.Uint16(from[portAt:])), err
}

// TryWriteTo reports whether the datagram was sent at once. One for an address with a zone never is.
func (c UDP) TryWriteTo(b []byte, to netip.AddrPort) (sent bool) {
	_ = c.raw.Control(func(fd uintptr) {
		var address [unix.SizeofSockaddrInet6]byte
		family, at := uint16(unix.AF_INET6), ipv6At
		if to.Addr().Is4() {
			family, at = unix.AF_INET, ipv4At
		}
		binary.NativeEndian.PutUint16(address[:], family)
		binary.BigEndian.PutUint16(address[portAt:], to.Port())
		copy(address[at:], to.Addr().AsSlice())
		if to.Addr().Zone() == "" {
			_, _, err := transfer(unix.SYS_SENDMSG, int(fd), b, nil, address[:], 0)
			sent = err == nil
		}
	})
	return sent
}
