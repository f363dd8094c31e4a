// Package floor is the least that an MME could cost: a program that moves the
// messages of a procedure over the same kinds of socket, and does nothing else.
// Serve stands where the MME does, and Peers where its eNBs, HSS and gateway do.
package floor

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/mmed-project/mmed/internal/sctpserver"
)

// Link is whom the MME exchanges a message with.
type Link uint8

// The links.
const (
	Serving Link = iota // the eNB at which a procedure begins
	Target              // the eNB after it
	HSS
	Gateway
)

// Step is one message of a procedure.
type Step struct {
	Link  Link
	ToMME bool
	Size  int
}

// Script is the messages of one procedure, in the order in which the MME's peers saw them.
type Script []Step

// tag is all that a message says. Zeros follow it, up to the size of its step.
type tag struct {
	script, step uint8
	slot         uint16 // tells apart the procedures under way
	enb          uint32 // the serving one
}

const (
	tagSize = 8
	maxSize = math.MaxUint16
)

func readTag(b []byte) tag {
	return tag{b[0], b[1], binary.BigEndian.Uint16(b[2:]), binary.BigEndian.Uint32(b[4:])}
}

func (t tag) put(b []byte) {
	b[0], b[1] = t.script, t.step
	binary.BigEndian.PutUint16(b[2:], t.slot)
	binary.BigEndian.PutUint32(b[4:], t.enb)
}

// Setup is what both ends must agree on.
type Setup struct {
	Scripts []Script
	ENBs    int
	Stack   sctpserver.Stack
	Pipe    *sctpserver.Pipe `json:"-"`
}

func (s *Setup) check() error {
	if s.ENBs < 1 || len(s.Scripts) > math.MaxUint8 {
		return fmt.Errorf("the floor cannot play %d scripts with %d eNBs", len(s.Scripts), s.ENBs)
	}
	for _, script := range s.Scripts {
		if len(script) == 0 || len(script) > math.MaxUint8 || !script[0].ToMME {
			return fmt.Errorf("a script must have 1 to %d messages, and begin with one to the MME", math.MaxUint8)
		}
		for _, step := range script {
			if step.Size < tagSize || step.Size > maxSize || step.Link > Gateway {
				return fmt.Errorf("the floor cannot move a message of %d bytes on link %d", step.Size, step.Link)
			}
		}
	}
	return nil
}

// size is that of the message which b begins, or zero if it is in no script.
func (s *Setup) size(b []byte) int {
	if len(b) < tagSize || int(b[0]) >= len(s.Scripts) || int(b[1]) >= len(s.Scripts[b[0]]) {
		return 0
	}
	return s.Scripts[b[0]][b[1]].Size
}

// buffer has room for the longest message.
func (s *Setup) buffer() []byte {
	longest := tagSize
	for _, script := range s.Scripts {
		for _, step := range script {
			longest = max(longest, step.Size)
		}
	}
	return make([]byte, longest)
}
