package security

import (
	"crypto/cipher"
	"encoding/binary"
	"sync"

	"github.com/mmed-project/mmed/internal/eps"
)

// block is 128 bits as a value, so that the modes below work in registers.
type block struct{ hi, lo uint64 }

func blockOf(b [16]byte) block {
	return block{binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:])}
}

func (x block) bytes() (b [16]byte) {
	binary.BigEndian.PutUint64(b[:8], x.hi)
	binary.BigEndian.PutUint64(b[8:], x.lo)
	return b
}

func (x block) xor(y block) block { return block{x.hi ^ y.hi, x.lo ^ y.lo} }

// rotate turns x left by n bits, where n is below 128.
func (x block) rotate(n uint) block {
	if n >= 64 {
		x, n = block{x.lo, x.hi}, n-64
	}
	return block{x.hi<<n | x.lo>>(64-n), x.lo<<n | x.hi>>(64-n)}
}

// double multiplies by x in the field of CMAC (NIST SP 800-38B 6.1).
func (x block) double() block {
	return block{x.hi<<1 | x.lo>>63, x.lo<<1 ^ 0x87&-(x.hi>>63)}
}

// An encrypter is AES under one key. Whatever passes through cipher.Block
// escapes to the heap, so it lends a pooled buffer for the purpose.
type encrypter struct {
	aes cipher.Block
	buf [16]byte
}

var encrypters = sync.Pool{New: func() any { return new(encrypter) }}

func newEncrypter(key eps.Key128) *encrypter {
	e := encrypters.Get().(*encrypter)
	e.aes = expand(key)
	return e
}

func (e *encrypter) release() {
	*e = encrypter{}
	encrypters.Put(e)
}

func (e *encrypter) encrypt(x block) block {
	e.buf = x.bytes()
	e.aes.Encrypt(e.buf[:], e.buf[:])
	return blockOf(e.buf)
}

func (in input) prefix() uint64 { return uint64(in.count)<<32 | uint64(in.channel()) }

// eea2 is AES in counter mode (TS 33.401 B.1.3).
func eea2(key eps.Key128, in input, msg []byte) {
	e := newEncrypter(key)
	defer e.release()
	for counter := (block{hi: in.prefix()}); len(msg) > 0; counter.lo++ {
		stream := e.encrypt(counter).bytes()
		n := min(len(msg), len(stream))
		for i := range n {
			msg[i] ^= stream[i]
		}
		msg = msg[n:]
	}
}

// eia2 is AES-CMAC over the prefix and the message (TS 33.401 B.2.3).
func eia2(key eps.Key128, in input, msg []byte) [4]byte {
	e := newEncrypter(key)
	defer e.release()

	var chain block
	var next [16]byte
	binary.BigEndian.PutUint64(next[:], in.prefix())
	taken := copy(next[8:], msg)
	filled := 8 + taken
	for msg = msg[taken:]; len(msg) > 0; msg = msg[filled:] {
		chain = e.encrypt(chain.xor(blockOf(next)))
		next = [16]byte{}
		filled = copy(next[:], msg)
	}

	subkey := e.encrypt(block{}).double()
	if filled < len(next) {
		next[filled] = 0x80
		subkey = subkey.double()
	}
	return macOf(uint32(e.encrypt(chain.xor(blockOf(next)).xor(subkey)).hi >> 32))
}

func macOf(word uint32) (mac [4]byte) {
	binary.BigEndian.PutUint32(mac[:], word)
	return mac
}
