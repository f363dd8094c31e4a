package sim

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/ran"
)

// phone is a UE under load. Its times count from the start of the phase.
type phone struct {
	*ran.UE
	plan        *plan
	index, cell int
	turns, runs int // procedures that have fallen due, and that have ended

	stage    *stage // under way; nil between procedures
	next     int    // of the plan's stages
	conn     *ran.Conn
	handover *ran.Handover
	attempts int
	pausing  bool // before another attempt at the stage
	broken   bool // by a failure, so that it must attach anew

	began, latency, deadline time.Duration
	slot                     int // in the shard's timers
}

// shard is the eNBs and UEs that one goroutine plays, on one heap of timers.
type shard struct {
	*Crowd
	number int
	inbox  *inbox
	cells  map[*ran.ENB]*cell
	phones []*phone // of this round
	byUE   map[*ran.UE]*phone
	timers timers
	rand   *rand.Rand

	preparing bool
	start     time.Time
	now       time.Duration
	busy      int
	tallies   map[Procedure]*tally
	err       error // that ends the load
}

const (
	maxAttempts = 5   // TS 24.301 5.5.1.2.6
	window      = 64  // UEs of one shard that are made ready at a time
	batch       = 128 // of one kind of work, before the others get their turn

	pollInterval = 2 * time.Millisecond
)

func newShard(c *Crowd, number int) *shard {
	return &shard{
		Crowd: c, number: number, inbox: newInbox(), cells: map[*ran.ENB]*cell{}, byUE: map[*ran.UE]*phone{},
		rand: rand.New(rand.NewPCG(uint64(number), 0)),
	}
}

func (s *shard) connect(ctx context.Context) error {
	for i := s.number; i < s.cfg.ENBs; i += len(s.shards) {
		c, err := dial(ctx, &s.cfg.Config, s.cfg.newENB(i, s.cfg.Area))
		if err != nil {
			return err
		}
		s.inbox.add(c)
		s.cells[c.ENB] = c
		s.done.Add(1)
	}
	return nil
}

func (s *shard) prepare(ctx context.Context) error {
	s.preparing = true
	for _, p := range s.phones {
		p.turns, p.runs = 0, 0
	}
	return s.run(ctx, time.Now(), len(s.phones))
}

func (s *shard) measure(ctx context.Context, start time.Time) error {
	s.preparing = false
	turns := 0
	for _, p := range s.phones {
		p.turns, p.runs = 0, 0
		turns += (s.round.Count - p.index + len(s.round.UEs) - 1) / len(s.round.UEs)
	}
	return s.run(ctx, start, turns)
}

// due is when the UE's procedure of that number is to begin.
func (s *shard) due(p *phone, turn int) time.Duration {
	if s.preparing || s.round.Rate == 0 {
		return 0
	}
	return time.Duration(float64(turn*len(s.round.UEs)+p.index) / s.round.Rate * float64(time.Second))
}

func (s *shard) hasRoom() bool {
	if s.preparing {
		return s.busy < window
	}
	return s.round.Window == 0 || s.busy*len(s.shards) < s.round.Window
}

// run gives out the turns, in a round over the UEs, and returns when all have ended.
func (s *shard) run(ctx context.Context, start time.Time, turns int) error {
	s.start, s.tallies = start, map[Procedure]*tally{}
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	for given := 0; ; {
		s.now = time.Since(start)
		wake := s.now + time.Hour
		for n := 0; given < turns && s.hasRoom(); n, given = n+1, given+1 {
			p := s.phones[given%len(s.phones)]
			if due := s.due(p, p.turns); due > s.now || n == batch {
				wake = due
				break
			}
			if p.turns++; p.stage == nil {
				s.begin(p)
			}
		}
		if s.err != nil || given == turns && s.busy == 0 {
			return s.err
		}
		if len(s.timers) > 0 {
			wake = min(wake, s.timers[0].deadline)
		}
		alarm.Reset(wake - s.now)
		select {
		case a := <-s.inbox.arrivals:
			s.handle(a)
		case <-alarm.C:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		for n := 0; n < batch && len(s.inbox.arrivals) > 0; n++ {
			s.handle(<-s.inbox.arrivals)
		}
		s.now = time.Since(start)
		for n := 0; n < batch && len(s.timers) > 0 && s.timers[0].deadline <= s.now; n++ {
			s.expire(s.timers[0])
		}
	}
}

func (s *shard) handle(a arrival) {
	if a.err != nil {
		s.fail(a.cell, a.err)
		return
	}
	out := a.cell.Receive(a.message)
	for _, m := range out.Send {
		s.fail(a.cell, a.cell.send(m))
	}
	var p *phone
	if out.Conn != nil {
		p = s.byUE[out.Conn.UE]
	}
	s.now = time.Since(s.start)
	switch active := p != nil && p.stage != nil; {
	case len(out.Violations) > 0 && active:
		s.end(p, fmt.Errorf("%s in %s", out.Violations[0].Fault, a.message.Kind()))
	case len(out.Violations) > 0:
		s.tally("").failures[fmt.Sprintf("%s in %s", out.Violations[0].Fault, a.message.Kind())]++
	case !active || p.pausing:
	case p.stage.done(p):
		s.advance(p)
	default:
		if err := p.setback(); err != nil {
			s.retry(p, err)
		}
	}
}

func (s *shard) fail(c *cell, err error) {
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("eNB %#x: %w", c.ID.Value, err)
	}
}

func (s *shard) send(conn *ran.Conn, m s1ap.Message) {
	c := s.cells[conn.ENB]
	s.fail(c, c.send(m))
}

func (s *shard) open(p *phone, m nas.Message) {
	conn, initial := s.inbox.cells[p.cell].Connect(p.UE, m)
	p.conn = conn
	s.send(conn, initial)
}

func (s *shard) neighbour(p *phone) int { return (p.cell + 1) % len(s.inbox.cells) }

func (s *shard) begin(p *phone) {
	s.busy++
	p.next, p.latency = 0, 0
	if s.round.Rate > 0 || p.runs == 0 && s.round.Window == 0 { // all at once, a UE's later turns are due when it is free
		p.latency = s.now - s.due(p, p.runs)
	}
	s.advance(p)
}

// advance leaves the stage that has succeeded, if any, for the next.
func (s *shard) advance(p *phone) {
	if p.stage == p.plan.timed && p.next > 0 {
		p.latency += s.now - p.began
	}
	if p.stage == attaching {
		p.broken = false
	}
	if p.stage = nil; p.next == 0 {
		p.stage = p.prerequisite()
	}
	if p.stage == nil {
		if s.preparing || p.next == len(p.plan.stages) {
			s.end(p, nil)
			return
		}
		p.stage = p.plan.stages[p.next]
		p.next++
	}
	p.began, p.attempts = s.now, 0
	s.attempt(p)
}

func (s *shard) attempt(p *phone) {
	if p.stage.holds != nil {
		s.poll(p)
		return
	}
	if p.stage.opens && !s.inbox.cells[p.cell].Admits(p.stage.cause) {
		const longestWait = 16 // seconds, in RRC Connection Reject (TS 36.331 6.2.2)
		s.tally(p.plan.procedure).barred++
		s.pause(p, time.Second+time.Duration(s.rand.Int64N(int64((longestWait-1)*time.Second))), errors.New("barred by Overload Start"))
		return
	}
	wait := s.cfg.Timeout
	if p.stage == attaching {
		wait = s.cfg.T3410
	}
	p.pausing = false
	s.timers.set(p, s.now+wait)
	p.stage.start(s, p)
}

// poll waits for the gateway, which tells nobody of what it hears.
func (s *shard) poll(p *phone) {
	switch ue, _ := s.cfg.Gateway.UE(p.IMSI); {
	case p.stage.holds(&ue):
		s.advance(p)
	case s.now-p.began > s.cfg.Timeout:
		s.end(p, errors.New("no "+p.stage.awaits))
	default:
		p.pausing = true
		s.timers.set(p, s.now+pollInterval)
	}
}

// order ends the procedure if the gateway cannot begin it.
func (s *shard) order(p *phone, err error) {
	if err != nil {
		s.end(p, errors.Unwrap(err)) // without the IMSI, so that failures add up
	}
}

func (s *shard) expire(p *phone) {
	if p.pausing {
		s.attempt(p)
		return
	}
	s.retry(p, errors.New("no "+p.stage.awaits))
}

// retry ends an attempt that has failed. A back-off does not count as one (TS 24.301 5.5.1.2.5).
func (s *shard) retry(p *phone, cause error) {
	wait := s.cfg.T3411
	if p.Rejected != nil && p.Rejected.Backoff > 0 {
		wait = p.Rejected.Backoff
	} else {
		p.attempts++
	}
	if !p.mayRetry() || p.attempts == maxAttempts {
		s.end(p, cause)
		return
	}
	s.tally(p.plan.procedure).retries++
	s.hangUp(p)
	s.pause(p, wait, cause)
}

func (s *shard) pause(p *phone, d time.Duration, cause error) {
	if s.now+d-p.began > s.cfg.Patience {
		s.end(p, cause)
		return
	}
	p.pausing = true
	s.timers.set(p, s.now+d)
}

// hangUp takes the UE off the air. After a reject the MME releases it unasked.
func (s *shard) hangUp(p *phone) {
	switch conn := p.Conn(); {
	case conn == nil:
	case p.Rejected != nil && p.Rejected.EMM != 0:
		p.LoseRadio()
	case conn.HasMMEID:
		s.send(conn, conn.RequestRelease(s1ap.CauseRadioConnectionWithUeLost))
	default:
		conn.Drop()
	}
}

func (s *shard) end(p *phone, failure error) {
	t := s.tally(p.plan.procedure)
	if failure == nil {
		t.latencies = append(t.latencies, p.latency)
	} else {
		t.failures[failure.Error()]++
		s.failed.Add(1)
		s.hangUp(p)
		p.broken = true
	}
	s.done.Add(1)
	s.busy--
	s.timers.stop(p)
	p.stage, p.handover, p.conn = nil, nil, p.Conn()
	if p.runs++; p.runs < p.turns {
		s.begin(p)
	}
}

func (s *shard) tally(p Procedure) *tally {
	if s.tallies[p] == nil {
		s.tallies[p] = &tally{failures: map[string]int{}}
	}
	return s.tallies[p]
}

// timers is a heap of phones by their deadlines.
type timers []*phone

const noSlot = -1

func (t *timers) set(p *phone, deadline time.Duration) {
	if p.deadline = deadline; p.slot == noSlot {
		heap.Push(t, p)
	} else {
		heap.Fix(t, p.slot)
	}
}

func (t *timers) stop(p *phone) {
	if p.slot != noSlot {
		heap.Remove(t, p.slot)
	}
}

func (t timers) Len() int           { return len(t) }
func (t timers) Less(i, j int) bool { return t[i].deadline < t[j].deadline }

func (t timers) Swap(i, j int) {
	t[i], t[j] = t[j], t[i]
	t[i].slot, t[j].slot = i, j
}

func (t *timers) Push(x any) {
	p := x.(*phone)
	p.slot, *t = len(*t), append(*t, p)
}

func (t *timers) Pop() any {
	p := (*t)[len(*t)-1]
	p.slot, *t = noSlot, (*t)[:len(*t)-1]
	return p
}
