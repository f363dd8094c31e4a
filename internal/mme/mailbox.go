package mme

import (
	"sync"

	"github.com/mmed-project/mmed/internal/uectx"
)

// mail is one thing for a context to do. Mail about a connection names it by
// pointer, because a path switch may change its id while the mail waits.
type mail struct {
	event uectx.Event
	visit func() // instead of an event: runs as a step does, alone with the context

	conn   *connection
	opens  bool         // event brings conn to the context
	in     arrival      // the PDU behind the mail; with no event, it is Received
	reason uectx.Reason // with neither event nor PDU: conn has Ended

	next *mail
}

var mails = sync.Pool{New: func() any { return new(mail) }}

// mailbox is a queue that takes no room when it is empty.
type mailbox struct {
	mu          sync.Mutex
	first, last *mail
	waiting     int32
	running     bool
}

func (b *mailbox) push(p *mail) {
	if p.next = nil; b.first == nil {
		b.first = p
	} else {
		b.last.next = p
	}
	b.last = p
	b.waiting++
}

// put adds mail that must not be lost. The caller then runs the context.
func (b *mailbox) put(m mail) { b.offer(m, -1) }

// offer is put for what a peer can send without end. It reports false if limit items are waiting.
func (b *mailbox) offer(m mail, limit int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if limit >= 0 && int(b.waiting) >= limit {
		return false
	}
	p := mails.Get().(*mail)
	*p = m
	b.push(p)
	return true
}

// take returns the next mail to the goroutine that runs the context, or that
// can begin to. With nil, the caller is not running it.
func (b *mailbox) take(runner bool) *mail {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.running && !runner {
		return nil
	}
	p := b.first
	if b.running = p != nil; p == nil {
		return nil
	}
	if b.first = p.next; b.first == nil {
		b.last = nil
	}
	b.waiting--
	return p
}

// seize makes the caller the runner, unless there is one.
func (b *mailbox) seize() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	was := b.running
	b.running = true
	return !was
}

// extract takes out the mail about conn, in its order.
func (b *mailbox) extract(conn *connection) (taken []mail) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p := b.first
	b.first, b.last, b.waiting = nil, nil, 0
	for p != nil {
		next := p.next
		if p.conn == conn {
			taken = append(taken, *p)
		} else {
			b.push(p)
		}
		p = next
	}
	return taken
}

// post delivers m. The caller holds no lock.
func (c *ueContext) post(m mail) {
	c.put(m)
	c.run()
}

// run empties the mailbox, unless someone is doing so already.
func (c *ueContext) run() { c.drain(false) }

// drain goes on until the mailbox is empty, or a step must wait for the store.
func (c *ueContext) drain(runner bool) {
	for ; !runner || !c.suspend(); runner = true {
		if runner && c.drowsy() {
			c.deliver(&mail{visit: c.sleep})
			continue
		}
		p := c.take(runner)
		if p == nil {
			return
		}
		c.deliver(p)
		*p = mail{}
		mails.Put(p)
	}
}
