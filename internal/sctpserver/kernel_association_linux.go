package sctpserver

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/mmed-project/mmed/internal/rawio"
)

// struct sctp_sndrcvinfo, which begins with the stream.
const (
	infoSize   = 32
	infoPPIDAt = 8
)

// The states in struct sctp_assoc_change.
const (
	changeNone = iota - 1
	changeUp
	changeLost
	changeRestart
	changeShutdown
)

func associationChange(notification []byte) int {
	const stateAt, size = 8, 20
	if len(notification) < size || native.Uint16(notification) != uint16(sctp.SCTP_ASSOC_CHANGE) {
		return changeNone
	}
	return int(native.Uint16(notification[stateAt:]))
}

type queued struct {
	stream uint16
	msg    []byte
}

// kernelAssociation is a one-to-one SCTP socket. All else that it holds is the
// queue and a message in part, so another process could take the socket over.
type kernelAssociation struct {
	socket
	cfg      *Config
	listener *Listener // nil if it was dialled
	via      path
	streams  uint16

	message     assembler
	receiveInfo []byte
	pausing     atomic.Bool
	halting     sync.Once
	halted      chan struct{} // Receive has returned its last

	mu       sync.Mutex
	sendInfo []byte
	queue    []queued // what the socket had no room for; flush runs while there is any
	queued   int      // bytes
	closing  bool
	err      error // why it ended
}

func newKernelAssociation(cfg *Config, l *Listener, s socket, remote netip.AddrPort, maxStreams uint16) *kernelAssociation {
	a := &kernelAssociation{
		socket: s, cfg: cfg, listener: l, via: path{remote: remote}, halted: make(chan struct{}),
		receiveInfo: make([]byte, unix.CmsgSpace(infoSize)),
		sendInfo:    make([]byte, unix.CmsgSpace(infoSize)),
	}
	header := (*unix.Cmsghdr)(unsafe.Pointer(&a.sendInfo[0]))
	header.Level, header.Type = sctp.SOL_SCTP, sctp.SCTP_CMSG_SNDRCV
	header.SetLen(unix.CmsgLen(infoSize))
	be.PutUint32(a.sendInfo[unix.CmsgLen(infoPPIDAt):], cfg.PPID)

	_ = control(s.raw, func(fd int) error {
		outbound, _ := status(fd) // A peer that has left already has none.
		a.streams, a.via.local = max(min(outbound, maxStreams), 1), localAddr(fd)
		return nil
	})
	return a
}

func (a *kernelAssociation) Streams() uint16            { return a.streams }
func (a *kernelAssociation) LocalAddr() netip.AddrPort  { return a.via.local }
func (a *kernelAssociation) RemoteAddr() netip.AddrPort { return a.via.remote }

func (a *kernelAssociation) Receive() (uint16, []byte, error) {
	for {
		room := a.message.room(len(a.message.buf))
		var n, flags int
		err := await(a.raw.Read, func(fd int) (err error) {
			n, flags, err = rawio.Recvmsg(fd, room, a.receiveInfo)
			return err
		})
		switch {
		case err != nil:
		case n == 0:
			err = io.EOF
		case flags&sctp.MSG_NOTIFICATION != 0:
			err = a.notice(room[:n])
		default:
			if msg := a.message.add(n, flags&unix.MSG_EOR != 0, a.cfg); msg != nil {
				return native.Uint16(a.receiveInfo[unix.CmsgLen(0):]), msg, nil
			}
		}
		if err != nil {
			return 0, nil, a.halt(err)
		}
	}
}

// notice returns an error if a notification tells of the association's end.
func (a *kernelAssociation) notice(notification []byte) error {
	switch associationChange(notification) {
	case changeLost:
		return control(a.raw, func(fd int) error { return pendingError(fd, ErrAborted) })
	case changeShutdown:
		return io.EOF
	case changeRestart:
		const outboundAt = 12
		a.restart(native.Uint16(notification[outboundAt:]))
		return ErrRestarted
	}
	return nil
}

// restart gives the socket to a new Association, for the kernel keeps one socket
// across a peer's restart. It also keeps the old number of streams: only the
// notification tells that the peer now has fewer.
func (a *kernelAssociation) restart(streams uint16) {
	var successor int
	if a.listener == nil || control(a.raw, func(fd int) (err error) {
		successor, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	}) != nil {
		_ = a.end(ErrRestarted, true)
		return
	}
	_ = a.end(ErrRestarted, false)
	adoptKernel(a.listener, successor, a.via.remote, streams)
}

func kernelReason(err error) error {
	switch {
	case errors.Is(err, unix.ETIMEDOUT):
		return ErrTimeout
	case errors.Is(err, unix.ECONNRESET), errors.Is(err, unix.ENOTCONN):
		return ErrAborted
	case errors.Is(err, unix.ECONNABORTED):
		return ErrProtocol
	}
	return err
}

func (a *kernelAssociation) Send(stream uint16, msg []byte) error {
	if err := a.cfg.checkMessage(stream, a.streams, msg); err != nil {
		return err
	}
	err := a.sendOrQueue(stream, msg)
	if errors.Is(err, ErrSendQueueFull) {
		_ = a.end(err, true)
		a.cfg.OnLimit(LimitSendQueue)
	}
	return err
}

func (a *kernelAssociation) sendOrQueue(stream uint16, msg []byte) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing || a.err != nil {
		return ErrClosed
	}
	if len(a.queue) == 0 {
		switch err := control(a.raw, func(fd int) error { return a.write(fd, stream, msg) }); {
		case err == nil:
			return nil
		case !wouldBlock(err):
			return fmt.Errorf("%w: %w", ErrClosed, err)
		}
	}
	if a.queued+len(msg) > a.cfg.Limits.SendQueue {
		return ErrSendQueueFull
	}
	a.queue, a.queued = append(a.queue, queued{stream, slices.Clone(msg)}), a.queued+len(msg)
	if len(a.queue) == 1 {
		go a.flush()
	}
	return nil
}

// write sends a whole message or nothing. The caller holds mu, or is flush.
func (a *kernelAssociation) write(fd int, stream uint16, msg []byte) error {
	native.PutUint16(a.sendInfo[unix.CmsgLen(0):], stream)
	_, err := rawio.Sendmsg(fd, msg, a.sendInfo)
	return err
}

// flush writes the queue as the socket takes it, and stops when it is empty.
func (a *kernelAssociation) flush() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.queue) > 0 {
		head := a.queue[0]
		a.mu.Unlock()
		err := await(a.raw.Write, func(fd int) error { return a.write(fd, head.stream, head.msg) })
		if err != nil && !errors.Is(err, unix.EPIPE) && !errors.Is(err, unix.ESHUTDOWN) {
			// A gap must not pass unnoticed. After the peer's own end, though,
			// Receive has its last messages still to deliver.
			_ = a.end(kernelReason(err), true)
		}
		a.mu.Lock()
		a.queue[0] = queued{}
		a.queue, a.queued = a.queue[1:], a.queued-len(head.msg)
		if err != nil {
			break
		}
	}
	a.queue, a.queued = nil, 0
}

// Close waits for the shutdown, because closing a socket that has unread data
// would abort it and lose what is not yet delivered.
func (a *kernelAssociation) Close() error {
	deadline := time.Now().Add(closeTimeout)
	gone := func() bool {
		var alive bool
		_ = control(a.raw, func(fd int) error { _, alive = status(fd); return nil })
		return !alive
	}
	defer a.Abort()
	if !waitUntil(deadline, a.flushed) {
		return ErrTimeout
	}
	_ = control(a.raw, func(fd int) error { return unix.Shutdown(fd, unix.SHUT_WR) }) // It may have ended.
	if !waitUntil(deadline, gone) {
		return ErrTimeout
	}
	return nil
}

// waitUntil polls, since the socket's own notifications belong to Receive.
func waitUntil(deadline time.Time, condition func() bool) bool {
	for pause := time.Millisecond; !condition(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

func (a *kernelAssociation) Abort() { _ = a.end(ErrClosed, true) }

// end is the one exit. It returns the first reason that it was given.
func (a *kernelAssociation) end(reason error, abort bool) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err != nil {
		return a.err
	}
	if a.err = reason; a.closing {
		a.err = ErrClosed
	}
	if abort {
		_ = control(a.raw, abortOnClose) // Failing that, it is shut down.
	}
	a.file.Close()
	if a.listener != nil {
		a.listener.release()
	}
	return a.err
}
