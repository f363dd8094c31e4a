package bench

import (
	"encoding/binary"
	"sync"

	"github.com/mmed-project/mmed/internal/bench/floor"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/sctpserver"
)

// wire sees the messages between the MME and all its peers. It counts them, and
// on request writes them down.
type wire struct {
	mu        sync.Mutex
	messages  int
	recording bool
	script    floor.Script
	serving   *tapped // the first eNB in the script
}

// reset begins a new count, and returns what there was of the last.
func (w *wire) reset(record bool) (int, floor.Script) {
	w.mu.Lock()
	defer w.mu.Unlock()
	messages, script := w.messages, w.script
	w.messages, w.recording, w.script, w.serving = 0, record, nil, nil
	return messages, script
}

func (w *wire) note(step floor.Step, enb *tapped) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.messages++; !w.recording {
		return
	}
	if w.serving == nil {
		w.serving = enb
	}
	if enb != nil && enb != w.serving {
		step.Link = floor.Target
	}
	w.script = append(w.script, step)
}

// s6a leaves out the base protocol, whose application is 0: a watchdog belongs to no procedure.
func (w *wire) s6a(toMME bool, message []byte) {
	const applicationAt = 8 // RFC 6733 clause 3
	if len(message) >= applicationAt+4 && binary.BigEndian.Uint32(message[applicationAt:]) != 0 {
		w.note(floor.Step{Link: floor.HSS, ToMME: toMME, Size: len(message)}, nil)
	}
}

// s11 likewise leaves out Echo.
func (w *wire) s11(toMME bool, message []byte) {
	if len(message) > 1 && gtpv2.MessageType(message[1]) > gtpv2.TypeEchoResponse {
		w.note(floor.Step{Link: floor.Gateway, ToMME: toMME, Size: len(message)}, nil)
	}
}

type wrapper = func(sctpserver.Association) sctpserver.Association

// s1 taps each association, beneath outer if there is that.
func (w *wire) s1(outer wrapper) wrapper {
	return func(a sctpserver.Association) sctpserver.Association {
		if a = (&tapped{a, w}); outer != nil {
			a = outer(a)
		}
		return a
	}
}

// tapped is an eNB's association.
type tapped struct {
	sctpserver.Association
	wire *wire
}

func (t *tapped) Send(stream uint16, message []byte) error {
	t.wire.note(floor.Step{ToMME: true, Size: len(message)}, t)
	return t.Association.Send(stream, message)
}

func (t *tapped) Receive() (uint16, []byte, error) {
	stream, message, err := t.Association.Receive()
	if err == nil {
		t.wire.note(floor.Step{Size: len(message)}, t)
	}
	return stream, message, err
}
