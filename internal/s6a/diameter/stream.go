package diameter

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/mmed-project/mmed/internal/rawio"
)

const (
	maxQueued = 8 << 20 // octets that wait for a peer to read
	linger    = time.Second
)

var errNotReading = errors.New("the peer does not read what it is sent")

// stream is a link over TCP or TLS. What the socket does not take at once is left to a writer.
type stream struct {
	socket, conn net.Conn   // conn is socket, or TLS over it
	plain        *rawio.TCP // conn again, unless it is TLS
	reader       *bufio.Reader
	written      chan struct{} // closed when the writer has stopped

	mu      sync.Mutex
	wake    sync.Cond
	queue   []byte
	writing bool
	closing bool
	failure error
}

func newStream(socket, conn net.Conn) *stream {
	s := &stream{socket: socket, conn: conn, written: make(chan struct{})}
	if tcp, ok := conn.(*net.TCPConn); ok {
		s.plain = new(rawio.NewTCP(tcp))
		s.conn = s.plain
	}
	s.reader, s.wake.L = bufio.NewReaderSize(s.conn, 32<<10), &s.mu
	go s.write()
	return s
}

func (s *stream) receive() ([]byte, error) {
	msg, err := readMessage(s.reader)
	if err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		return nil, cmp.Or(s.failure, err)
	}
	return msg, nil
}

func readMessage(r *bufio.Reader) ([]byte, error) {
	start, err := r.Peek(4)
	if err != nil {
		return nil, err
	}
	length, err := messageLength(start)
	if err != nil {
		return nil, err
	}
	msg := make([]byte, length)
	_, err = io.ReadFull(r, msg)
	return msg, err
}

func (s *stream) send(msg []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.plain != nil && !s.closing && !s.writing && len(s.queue) == 0 {
		if msg = msg[s.plain.TryWrite(msg):]; len(msg) == 0 {
			return
		}
	}
	switch {
	case s.closing:
	case len(s.queue)+len(msg) > maxQueued:
		s.closing, s.failure = true, errNotReading
		_ = s.socket.SetDeadline(time.Now()) // wakes the reader, which aborts
	default:
		s.queue = append(s.queue, msg...)
	}
	s.wake.Signal()
}

func (s *stream) write() {
	defer close(s.written)
	defer s.socket.Close()
	var batch []byte
	for {
		s.mu.Lock()
		for s.writing = false; len(s.queue) == 0 && !s.closing; {
			s.wake.Wait()
		}
		batch, s.queue, s.writing = s.queue, batch[:0], true
		s.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		if _, err := s.conn.Write(batch); err != nil {
			s.stop(err)
			return
		}
	}
}

func (s *stream) stop(failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.closing, s.failure = true, failure
	}
	s.wake.Signal()
}

func (s *stream) Close() error {
	err := s.socket.SetDeadline(time.Now().Add(linger))
	s.stop(nil)
	<-s.written
	return err
}

func (s *stream) Abort() {
	s.stop(nil)
	_ = s.socket.Close()
	<-s.written
}

func (s *stream) LocalAddr() netip.AddrPort  { return addrPort(s.socket.LocalAddr()) }
func (s *stream) RemoteAddr() netip.AddrPort { return addrPort(s.socket.RemoteAddr()) }

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr) // nil gives the zero address
	return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
}
