package mme

import (
	"hash/maphash"
	"sync"

	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/uectx"
)

// Store keeps the UEs' records. Each is under the TEID of its context.
type Store interface {
	// Put copies record, or with none deletes the key. It does not block, and keeps
	// the order of its calls. Unless stored is nil, it is called once the record's
	// messages may go out: from any goroutine, with no lock held.
	Put(key store.Key, record []byte, stored func())
}

// fingerprint stands for what was last put, in place of a copy. Zero is nothing.
type fingerprint struct{ vital, soft uint64 }

var fingerprintSeed = maphash.MakeSeed()

func fingerprintOf(record []byte, vital int) fingerprint {
	if record == nil {
		return fingerprint{}
	}
	return fingerprint{maphash.Bytes(fingerprintSeed, record[:vital]), maphash.Bytes(fingerprintSeed, record[vital:])}
}

// commit is a step whose effects wait for its record to be stored. Its context
// takes no mail until then, so later steps need no order of their own.
type commit struct {
	c       *ueContext
	encoder uectx.Encoder
	record  []byte
	out     uectx.Effects
	stepped stepped

	stored, finish func() // bound once
}

var commits sync.Pool

func newCommit() *commit {
	w, ok := commits.Get().(*commit)
	if !ok {
		w = new(commit)
		w.stored, w.finish = w.resume, func() { w.c.finish(&w.out, w.stepped) }
	}
	return w
}

// save stores what a step has changed. If the effects must wait for that, it takes them and reports true.
func (c *ueContext) save(out *uectx.Effects, s stepped) bool {
	if c.share != nil {
		return c.saveShared(out, s)
	}
	if c.m.store == nil || c.ue.TEID == 0 {
		return false
	}
	w := newCommit()
	record, vital := w.encoder.Encode(c.ue)
	was := c.saved
	if c.saved = fingerprintOf(record, vital); c.saved.vital != was.vital {
		w.c, w.record, w.stepped, c.commit = c, record, s, w
		w.out, *out = *out, w.out
		return true
	}
	if c.saved.soft != was.soft {
		c.m.store.Put(store.Key(c.ue.TEID), record, nil)
	}
	commits.Put(w)
	return false
}

// suspend hands the running of the context to the store, if a commit waits.
func (c *ueContext) suspend() bool {
	if c.share != nil {
		return c.share.suspend()
	}
	w := c.commit
	if w != nil {
		c.commit = nil
		c.m.store.Put(store.Key(c.ue.TEID), w.record, w.stored)
	}
	return w != nil
}

func (w *commit) resume() {
	c := w.c
	c.deliver(&mail{visit: w.finish})
	w.c = nil
	commits.Put(w)
	c.drain(true)
}

// erase deletes the record of a context whose rules can no longer be asked.
func (c *ueContext) erase() {
	c.eraseShared()
	if c.saved != (fingerprint{}) {
		c.saved = fingerprint{}
		for _, id := range c.teids {
			c.m.store.Put(store.Key(id), nil, nil)
		}
	}
}
