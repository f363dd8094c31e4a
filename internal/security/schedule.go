package security

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"hash/maphash"
	"sync/atomic"

	"github.com/mmed-project/mmed/internal/eps"
)

// schedule is an expanded key. It does not change.
type schedule struct {
	key eps.Key128
	aes cipher.Block
}

// Expanding a key costs more than protecting a message, and half a kilobyte. So
// the latest are kept, for a procedure's next message, and not one for each UE.
var (
	schedules    [1024]atomic.Pointer[schedule]
	scheduleSeed = maphash.MakeSeed()
)

func expand(key eps.Key128) cipher.Block {
	slot := &schedules[maphash.Comparable(scheduleSeed, key)%uint64(len(schedules))]
	s := slot.Load()
	if s == nil || subtle.ConstantTimeCompare(s.key[:], key[:]) == 0 {
		s = &schedule{key: key}
		s.aes, _ = aes.NewCipher(s.key[:]) // it refuses only a key of the wrong length
		slot.Store(s)
	}
	return s.aes
}
