package uectx

import (
	"cmp"
	"time"

	"github.com/mmed-project/mmed/internal/report"
)

// unreachableAfter is how long past T3412 a silent UE is still paged (TS 24.301 5.3.5).
const unreachableAfter = 4 * time.Minute

// A wait is anything with a deadline. Its expiry moves or clears that deadline.
type wait interface{ expire(*UE) }

type onExpiry func(*UE)

func (f onExpiry) expire(u *UE) { f(u) }

type earliest struct {
	at   time.Time
	wait wait
}

func (e *earliest) consider(at time.Time, w wait) {
	if !at.IsZero() && (e.wait == nil || at.Before(e.at)) {
		e.at, e.wait = at, w
	}
}

// next lists every wait of a UE, and returns the one that ends first.
func (u *UE) next() (e earliest) {
	for _, c := range u.conns {
		e.consider(c.deadline, c)
	}
	if c := u.serving; c != nil {
		e.consider(c.holdUntil, onExpiry((*UE).resume))
		e.consider(u.csgExpiry(), onExpiry((*UE).checkCSG))
	}
	if !u.held() { // nothing is sent again to a UE that is between eNBs
		if u.exchange != nil {
			e.consider(u.exchange.deadline, u.exchange)
		}
		for _, j := range u.jobs {
			e.consider(j.deadline, j)
		}
	}
	if u.registration != nil {
		e.consider(u.registration.claimBy, onExpiry((*UE).claimed))
	}
	if u.handover != nil {
		e.consider(u.handover.machine.Deadline(), u.handover)
	}
	if u.retired != nil {
		e.consider(u.retired.deadline, onExpiry((*UE).deleteRetired))
	}
	if u.emigration != nil {
		e.consider(u.emigration.deadline, u.emigration)
	}
	if u.recall != nil {
		e.consider(u.recall.until, u.recall)
	}
	if u.paging != nil {
		e.consider(u.paging.deadline, u.paging)
	}
	if u.Registered && u.serving == nil {
		e.consider(u.unreachableAt().Add(u.cfg.Timers.ImplicitDetach), onExpiry((*UE).detachImplicitly))
	}
	e.consider(u.purgeAt, onExpiry(func(u *UE) { u.purgeAt = time.Time{} }))
	return e
}

// Deadline is when the UE next needs a Tick. It is zero if it needs none.
func (u *UE) Deadline() time.Time { return u.next().at }

func (Tick) apply(u *UE) {
	// One at a time: settling the first may make the second pointless.
	for e := u.next(); e.wait != nil && !e.at.After(u.now); e = u.next() {
		e.wait.expire(u)
		u.settle()
	}
}

func (u *UE) unreachableAt() time.Time {
	return u.IdleSince.Add(cmp.Or(u.t3412, u.periodicUpdate()) + unreachableAfter)
}

func (u *UE) detachImplicitly() {
	u.out.Reports.Instant(report.ImplicitDetach, report.Success, "the UE has not been heard from")
	u.expel(Detached)
}
